apiVersion: 1
providers:
  - name: standpipe
    folder: Standpipe
    type: file
    options:
      path: /etc/grafana/dashboards
