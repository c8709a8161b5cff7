# Three replicas on PostgreSQL. It also needs the Secret keyshift-database, with the key url.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: keyshift
resources: [../registry, disruption-budget.yaml]
patches:
  - path: deployment.yaml
  - patch: |
      $patch: delete
      apiVersion: v1
      kind: PersistentVolumeClaim
      metadata: { name: keyshift-registry }
