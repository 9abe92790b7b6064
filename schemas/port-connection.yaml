title: PortConnection
description: >-
  Wires programs and devices together. Each of its connectors copies the value of an OUT port to an IN port.
x-edgewright:
  plural: portconnections
  shortNames: [pconn]
  reasons:
    UnknownPort: A connector names a port, member or element that does not exist.
    WrongDirection: A connector's `startPort` is not an OUT port, or its `endPort` is not an IN port.
    TypeMismatch: The type of the IN port cannot hold every value of the OUT port.
    PortAlreadyConnected: More than one connector feeds the same IN port.
required: [spec]
properties:
  spec:
    description: The connections between ports.
    type: object
    required: [connectors]
    properties:
      connectors:
        description: >-
          The connectors, each from one OUT port to one IN port. An OUT port can feed many IN ports, but an IN port can
          have only one source.
        type: array
        maxItems: 10000
        items:
          type: object
          required: [startPort, endPort]
          properties:
            startPort:
              description: >-
                The OUT port that supplies the value, such as `Tank1.Level`. It can also be a member, an element or a
                range of an OUT port.
              type: string
              maxLength: 1024
            endPort:
              type: string
              maxLength: 1024
              description: >-
                The IN port that receives the value, such as `Control1.Level`. It can also be a member, an element or a
                range of an IN port.
