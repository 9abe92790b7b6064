description: >-
  Makes the node exchange two blocks of bytes with a fieldbus daemon, one with the outputs and one with the
  inputs.
type: object
required: [address]
properties:
  address:
    type: string
    description: >-
      The address at which the daemon listens, written as `tcp://host:port`, `udp://host:port` or `unix:///path`.
