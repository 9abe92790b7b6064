description: Makes the node a Modbus TCP client that polls a device.
type: object
required: [host]
properties:
  host:
    type: string
    maxLength: 253
    description: The host name or IP address of the device.
  port:
    $ref: '#/$defs/port'
    description: The TCP port of the device.
  unitId:
    type: integer
    minimum: 0
    maximum: 255
    default: 1
    description: The Modbus unit identifier of the device.
  wordOrder: { $ref: '#/$defs/wordOrder' }
