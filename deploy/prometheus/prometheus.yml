# For daemons at fixed addresses, under systemd or Compose.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: standpipe
    authorization:
      credentials_file: /run/secrets/prometheus-token
    # [{"targets": ["127.0.0.1:8080"], "labels": {"site": "town"}}]
    file_sd_configs:
      - files: [sites.json]
