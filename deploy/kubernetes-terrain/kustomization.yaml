# ../kubernetes with elevation data: kubectl apply -k deploy/kubernetes-terrain,
# once the claim admitd-terrain of docs/reference/deployment.md exists.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../kubernetes
patches:
  - path: terrain.yaml
