apiVersion: v1
kind: Service
metadata:
  name: admitd
  labels:
    app.kubernetes.io/name: admitd
spec:
  selector:
    app.kubernetes.io/name: admitd
  ports:
    # Plain TCP to any proxy: the daemon must see the caller's own certificate.
    - { name: tls, port: 50051, targetPort: grpc }
---
# One DNS record a replica, for Prometheus, which must also see those that are not ready.
apiVersion: v1
kind: Service
metadata:
  name: admitd-metrics
  labels:
    app.kubernetes.io/name: admitd
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: admitd
  ports:
    - { name: metrics, port: 9464, targetPort: metrics }
