# For a Prometheus that goes by prometheus.io annotations. They name one port, so these replace the app's own.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: patch.yaml
    target:
      kind: Deployment|StatefulSet|DaemonSet|Job
      labelSelector: keyshift/sidecar!=false
