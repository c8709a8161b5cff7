apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: keyshift-registry
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: keyshift-registry }
