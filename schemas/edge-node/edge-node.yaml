title: EdgeNode
description: A controller. Its labels decide which resources it runs, and its status tells its health.
x-edgewright:
  plural: edgenodes
  shortNames: [en]
  runsOnNodes: false
properties:
  spec:
    description: What is wanted of the node itself.
    type: object
    default: {}
    properties: {}
