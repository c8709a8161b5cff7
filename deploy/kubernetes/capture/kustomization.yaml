# Redirects the app's plain HTTP to the sidecar. List it after the sidecar's component.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: patch.yaml
    target:
      kind: Deployment|StatefulSet|DaemonSet|Job
      labelSelector: keyshift/sidecar!=false
