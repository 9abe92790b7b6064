title: EdgeNode
description: >-
  An EdgeNode represents one controller. Its labels decide which resources the controller runs, and its status shows the
  controller's health.
x-edgewright:
  plural: edgenodes
  shortNames: [en]
  runsOnNodes: false
  printerColumns:
    - { name: Connected, type: boolean, jsonPath: .status.connected }
    - { name: Version, type: string, jsonPath: .status.agentVersion }
properties:
  spec:
    description: The settings of the controller itself.
    type: object
    default: {}
    properties: {}
  status:
    properties:
      connected:
        type: boolean
        description: >-
          Whether the node's agent is connected to the operator. A short interruption does not change this field.
      agentVersion: { type: string, description: The Edgewright release that the node's agent runs. }
      keyHash:
        type: string
        description: >-
          The SHA-256 hash of the public key of the one controller that is enrolled as this node, or `revoked` if the
          key was revoked.
      capacity:
        description: The hardware of the controller.
        type: object
        properties:
          cpus: { type: integer, description: The number of CPU cores. }
          memoryMb:
            type: integer
            description: The size of the memory, in MiB.
          architecture:
            type: string
            description: The processor architecture, `x64` or `arm64`.
      hub:
        description: The hub, which is the endpoint at which agents and the command line reach the operator.
        type: object
        required: [url, fingerprint]
        properties:
          url: { type: string, description: The URL of the hub. }
          fingerprint:
            type: string
            description: The SHA-256 fingerprint of the hub's certificate authority.
