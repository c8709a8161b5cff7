global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: keyshift-registry
    static_configs:
      - targets: ["registry:7400"]
  - job_name: keyshift-sidecar
    static_configs:
      - { targets: ["catalog:7472"], labels: { service: catalog } }
      - { targets: ["marketing:7472"], labels: { service: marketing } }
      - { targets: ["backoffice:7472"], labels: { service: backoffice } }
