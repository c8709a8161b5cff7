# The kind and the name count for nothing: the component's target selects the workloads.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      initContainers:
        - name: keyshift
          image: keyshift
          # A native sidecar: it starts before the app, stops after it, and lets a Job complete.
          restartPolicy: Always
          args: [sidecar, --signature=/etc/keyshift/keyshift.yaml]
          env:
            - { name: KEYSHIFT_REGISTRY, value: "http://keyshift-registry.keyshift:7400" }
            - name: KEYSHIFT_TOKEN
              valueFrom:
                secretKeyRef: { name: keyshift-token, key: token }
            # The app learns who is calling, and does not take every caller for 127.0.0.1.
            - { name: KEYSHIFT_FORWARDED, value: "true" }
            - { name: KEYSHIFT_APP_SOURCE, value: 127.0.0.6 }
            # An absent annotation gives an empty variable, which counts as unset.
            - name: KEYSHIFT_APP
              valueFrom:
                fieldRef: { fieldPath: "metadata.annotations['keyshift/app']" }
            - name: KEYSHIFT_PRODUCER
              valueFrom:
                fieldRef: { fieldPath: "metadata.annotations['keyshift/producers']" }
            - name: KEYSHIFT_HOST
              valueFrom:
                fieldRef: { fieldPath: "metadata.annotations['keyshift/hosts']" }
            - name: KEYSHIFT_ENV
              valueFrom:
                fieldRef: { fieldPath: "metadata.annotations['keyshift/env']" }
          ports:
            - { name: keyshift-in, containerPort: 7471 }
            - { name: keyshift-admin, containerPort: 7472 }
          # The app starts only once this passes, so a refused version never runs.
          startupProbe:
            httpGet: { path: /readyz, port: 7472 }
            periodSeconds: 1
            # Ten minutes, as a member of a set waits for others to drain.
            failureThreshold: 600
          readinessProbe:
            httpGet: { path: /readyz, port: 7472 }
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: 7472 }
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            # Room for --max-buffered and --cache-size. There is no CPU limit, as throttling delays every call.
            limits: { memory: 512Mi }
          securityContext:
            runAsNonRoot: true
            runAsUser: 7470
            runAsGroup: 7470
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: keyshift-signature, mountPath: /etc/keyshift, readOnly: true }
      volumes:
        - name: keyshift-signature
          configMap: { name: keyshift-signature }
