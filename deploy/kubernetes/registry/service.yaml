apiVersion: v1
kind: Service
metadata:
  name: keyshift-registry
spec:
  selector: { app.kubernetes.io/name: keyshift-registry }
  ports:
    - { name: http, port: 7400, targetPort: 7400 }
