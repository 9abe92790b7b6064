title: EdgeNode
description: A controller. Its labels decide which resources it runs, and its status tells its health.
x-edgewright:
  plural: edgenodes
  shortNames: [en]
  runsOnNodes: false
  printerColumns:
    - { name: Connected, type: boolean, jsonPath: .status.connected }
    - { name: Version, type: string, jsonPath: .status.agentVersion }
properties:
  spec:
    description: What is wanted of the node itself.
    type: object
    default: {}
    properties: {}
  status:
    properties:
      connected: { type: boolean, description: Whether its agent is connected. A short break does not show. }
      agentVersion: { type: string, description: The release that its agent runs. }
      keyHash:
        type: string
        description: SHA-256 of the public key of the one controller that is enrolled as this node, or `revoked`.
      capacity:
        description: What the controller has.
        type: object
        properties:
          cpus: { type: integer, description: Cores. }
          memoryMb: { type: integer, description: Memory in MiB. }
          architecture: { type: string, description: '`x64` or `arm64`.' }
      hub:
        description: Where agents and the command line reach the operator.
        type: object
        required: [url, fingerprint]
        properties:
          url: { type: string, description: Its address. }
          fingerprint: { type: string, description: SHA-256 of its certificate authority. }
