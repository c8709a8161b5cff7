apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: keyshift-registry
spec:
  # Block storage: SQLite does not work on a network file system.
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 2Gi }
