# Adds the sidecar to each workload that is not labelled keyshift/sidecar: "false".
# It needs the ConfigMap keyshift-signature and the Secret keyshift-token. See docs/deploying.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: patch.yaml
    target:
      kind: Deployment|StatefulSet|DaemonSet|Job
      labelSelector: keyshift/sidecar!=false
