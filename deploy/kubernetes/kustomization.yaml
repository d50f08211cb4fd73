# kubectl apply -k deploy/kubernetes, once the two secrets of docs/reference/deployment.md exist.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - services.yaml
  - disruption-budget.yaml
images:
  # Set newName to where you pushed the image.
  - name: admitd
    newName: admitd
    newTag: 0.3.0
