apiVersion: 1
providers:
  - {name: Lotwise, type: file, options: {path: /etc/grafana/dashboards}}
