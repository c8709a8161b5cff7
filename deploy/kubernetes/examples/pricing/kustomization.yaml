apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [pricing.yaml]
components: [../../sidecar, ../../capture]
configMapGenerator:
  - name: keyshift-signature
    files: [keyshift.yaml]
