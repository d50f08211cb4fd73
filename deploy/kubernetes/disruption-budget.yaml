apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: admitd
  labels:
    app.kubernetes.io/name: admitd
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: admitd
