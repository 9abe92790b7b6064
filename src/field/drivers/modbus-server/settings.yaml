description: >-
  Makes the node a Modbus TCP server, which answers requests for any unit identifier. Modbus has no login, so
  protect the TCP port with a FirewallRule.
type: object
properties:
  port:
    $ref: '#/$defs/port'
    description: The TCP port on which the node listens for Modbus clients.
  wordOrder: { $ref: '#/$defs/wordOrder' }
