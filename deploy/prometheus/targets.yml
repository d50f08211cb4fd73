# The --metrics-listen address of each daemon. Prometheus notices changes by itself.
- targets: ["127.0.0.1:9464"]
