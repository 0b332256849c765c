global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # The alert rules and the dashboard expect this job's name.
  - job_name: lotwise
    dns_sd_configs:
      - {names: [server, worker], type: A, port: 9464}
