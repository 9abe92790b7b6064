title: PortConnection
description: Connectors that carry values from OUT ports to IN ports.
x-edgewright:
  plural: portconnections
  shortNames: [pconn]
  reasons:
    UnknownPort: A path names no port, or no member or element of one.
    WrongDirection: A connector does not run from an OUT port to an IN port.
    TypeMismatch: The IN port cannot hold every value of the OUT port.
    PortAlreadyConnected: An IN port has a second source.
required: [spec]
properties:
  spec:
    description: The wiring.
    type: object
    required: [connectors]
    properties:
      connectors:
        description: An OUT port may feed many IN ports, and an IN port has one source.
        type: array
        maxItems: 10000
        items:
          type: object
          required: [startPort, endPort]
          properties:
            startPort:
              description: An OUT port such as `Tank1.Level`, or a member, element or range of one.
              type: string
              maxLength: 1024
            endPort: { type: string, maxLength: 1024, description: 'An IN port, or a part of one.' }
