# Built from manifests/Dockerfile. Without a tag, the chart's appVersion.
image:
  repository: edgewright
  tag: ''

replicas: 2

# The sites that this operator serves. With any, it gets rights in those namespaces only.
watchNamespaces: []

# False takes away the rights to create, change and delete resources that only a GitSource needs.
gitSources: true

hub:
  # How controllers reach the hub; "edgewright join" prints it. TLS must pass through to the operator unopened.
  url: ''
  serviceType: ClusterIP

# Further flags for "edgewright operator".
extraArgs: []

resources:
  requests: { cpu: 100m, memory: 256Mi }
  limits: { memory: 2Gi }
