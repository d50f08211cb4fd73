- targets: ["admitd:9464"]
- targets: ["sas:9465"]
  labels: { job: admitd-sas }
