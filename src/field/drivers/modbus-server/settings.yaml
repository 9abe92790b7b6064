description: >-
  Makes the node a Modbus TCP server, which answers requests for any unit identifier. Modbus has no login, so
  protect the TCP port with a FirewallRule.
type: object
properties:
  port:
    $ref: '#/$defs/port'
    description: The TCP port on which the node listens for Modbus clients.
  wordOrder: { $ref: '#/$defs/wordOrder' }
  byteOrder:
    type: string
    enum: [highFirst, lowFirst]
    description: >-
      The order of the two bytes in each register. The default is `highFirst`, as the Modbus standard says.
  literalAddresses:
    type: boolean
    description: >-
      Set it to `true` if the device really has addresses such as 40001, as SunSpec inverters do. It only turns off the
      warning that such an address looks like a number from a manual.
