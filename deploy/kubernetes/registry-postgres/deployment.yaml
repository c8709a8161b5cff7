apiVersion: apps/v1
kind: Deployment
metadata:
  name: keyshift-registry
spec:
  replicas: 3
  strategy: { type: RollingUpdate }
  template:
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: keyshift-registry }
      containers:
        - name: registry
          env:
            - name: KEYSHIFT_DATABASE
              value: null
              valueFrom:
                secretKeyRef: { name: keyshift-database, key: url }
          volumeMounts:
            - { mountPath: /data, $patch: delete }
      volumes:
        - { name: data, $patch: delete }
