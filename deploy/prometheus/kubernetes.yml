# For a Prometheus in the "monitoring" namespace, which may list and watch pods.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: standpipe
    authorization:
      credentials_file: /run/secrets/prometheus-token
    kubernetes_sd_configs:
      - role: pod
        selectors:
          - {role: pod, label: app.kubernetes.io/name=standpipe}
    relabel_configs:
      - source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_instance]
        target_label: site
      # A pod's address changes with every restart, which would start new series.
      - source_labels: [__meta_kubernetes_namespace]
        target_label: instance
