# Scrapes what deploy/kubernetes renders, by the names of its ports. Merge it into your configuration.
rule_files: [alerts.yaml]

scrape_configs:
  - job_name: keyshift-sidecar
    kubernetes_sd_configs: [{ role: pod }]
    relabel_configs:
      - { action: keep, source_labels: [__meta_kubernetes_pod_container_port_name], regex: keyshift-admin }
      - { action: keep, source_labels: [__meta_kubernetes_pod_phase], regex: Pending|Running }
      - { source_labels: [__meta_kubernetes_namespace], target_label: namespace }
      - { source_labels: [__meta_kubernetes_pod_name], target_label: pod }
      - { source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_name], target_label: service }
  - job_name: keyshift-registry
    kubernetes_sd_configs: [{ role: pod }]
    relabel_configs:
      - { action: keep, source_labels: [__meta_kubernetes_pod_container_port_name], regex: keyshift-api }
      - { source_labels: [__meta_kubernetes_namespace], target_label: namespace }
      - { source_labels: [__meta_kubernetes_pod_name], target_label: pod }
