# One replica on a volume. It needs the Secret keyshift-tokens, with the key tokens.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: keyshift
resources: [deployment.yaml, service.yaml, volume.yaml]
