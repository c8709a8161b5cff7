apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [catalog.yaml]
components: [../../sidecar]
configMapGenerator:
  # Its name gains a hash, so a new signature rolls the pods.
  - name: keyshift-signature
    files: [keyshift.yaml]
