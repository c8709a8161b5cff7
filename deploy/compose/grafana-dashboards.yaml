apiVersion: 1
providers:
  - { name: Keyshift, type: file, options: { path: /etc/grafana/keyshift } }
