# operator.yaml is the chart with its default values:
#   helm template edgewright manifests/chart --namespace edgewright-system > manifests/operator.yaml
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../crds
  - namespace.yaml
  - operator.yaml
