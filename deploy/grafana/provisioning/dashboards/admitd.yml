apiVersion: 1
providers:
  - name: admitd
    type: file
    options:
      path: /etc/grafana/dashboards
