title: IoDevice
description: Field I/O whose channels are ports like any other.
x-edgewright:
  plural: iodevices
  shortNames: [iodev]
  reasons:
    LinkLost: The device does not answer. Its inputs follow `onLinkLoss`, and the node keeps trying.
    SafeValueNotDelivered: The device has not confirmed the safe value of the channels that the message names.
    WriteRefused: The device refuses the value of the channels that the message names. The others go on.
    Simulated: The device is simulated; nothing reaches the field.
required: [spec]
properties:
  spec:
    description: The device. It has exactly one of `modbusClient`, `modbusServer`, `processImage` and `simulated`.
    type: object
    required: [channels]
    x-kubernetes-validations:
      - rule: >-
          (has(self.modbusClient) ? 1 : 0) + (has(self.modbusServer) ? 1 : 0) +
          (has(self.processImage) ? 1 : 0) + (has(self.simulated) ? 1 : 0) == 1
        message: set exactly one of modbusClient, modbusServer, processImage and simulated
    properties:
      name:
        {
          type: string,
          maxLength: 128,
          pattern: '^[A-Za-z0-9_][A-Za-z0-9_-]*$',
          description: 'What stands before the dot in its ports, if not `metadata.name`.',
        }
      component:
        {
          type: string,
          maxLength: 128,
          pattern: '^[A-Za-z_][A-Za-z0-9_.-]*$',
          description: 'What stands before the slash. Without it, `Arp.Plc.Eclr`.',
        }
      pollInterval:
        {
          $ref: 'common.yaml#/$defs/duration',
          default: 10ms,
          description: 'How often values are exchanged, from 1ms to 1h.',
        }
      timeout:
        $ref: 'common.yaml#/$defs/duration'
        default: 1s
        description: The link counts as lost after this long without an answer or, for `modbusServer`, a request.
      onLinkLoss:
        {
          type: string,
          enum: [hold, zero],
          default: hold,
          description: What the inputs do while the port `Quality` is false.,
        }
      modbusClient:
        description: The node polls a Modbus TCP device.
        type: object
        required: [host]
        properties:
          host: { type: string, maxLength: 253, description: Its name or address. }
          port: { $ref: '#/$defs/port', description: Its port. }
          unitId: { type: integer, minimum: 0, maximum: 255, default: 1, description: Its unit. }
          wordOrder: { $ref: '#/$defs/wordOrder' }
      modbusServer:
        description: The node answers Modbus TCP clients, for any unit. Modbus has no login, so guard the port with a FirewallRule.
        type: object
        properties:
          port: { $ref: '#/$defs/port', description: Where it listens. }
          wordOrder: { $ref: '#/$defs/wordOrder' }
      processImage:
        description: The node trades two blocks of bytes with a fieldbus daemon.
        type: object
        required: [address]
        properties:
          address: { type: string, description: '`tcp://host:port`, `udp://host:port` or `unix:///path`.' }
      simulated:
        description: Nothing is connected. Its inputs can be written and forced.
        type: object
        properties:
          standsFor: { type: string, maxLength: 200, description: 'The hardware that it replaces, shown in status.' }
      channels:
        description: Its ports. An input is an `out` port for programs to read, and an output an `in` port.
        type: array
        maxItems: 10000
        items:
          type: object
          required: [name, type, direction]
          properties:
            name:
              {
                type: string,
                maxLength: 128,
                pattern: '^[A-Za-z0-9_~][A-Za-z0-9_~:-]*$',
                description: Name of the port.,
              }
            type:
              {
                type: string,
                maxLength: 256,
                description: 'An elementary IEC type; for `processImage` and `simulated` also an array of one.',
              }
            direction: { type: string, enum: [input, output], description: From the field or to it. }
            table:
              { type: string, enum: [coil, discreteInput, holdingRegister, inputRegister], description: For Modbus. }
            address:
              {
                type: integer,
                minimum: 0,
                maximum: 65535,
                description: 'The coil or first register, from 0; in a process image, the byte.',
              }
            bit: { type: integer, minimum: 0, maximum: 15, description: For a BOOL within a register or a byte. }
            rawType: { type: string, description: 'The type on the wire, if not `type`.' }
            scale:
              type: number
              description: >-
                The factor between the device's raw value and the port's value. An input is read as
                `port = raw * scale + offset`, and an output is written as `raw = (port - offset) / scale`. The default
                is 1, and 0 is not allowed.
            offset:
              type: number
              description: >-
                The number that is added to the scaled raw value, in the port's units: `port = raw * scale + offset`.
                The default is 0.
            initial:
              x-kubernetes-preserve-unknown-fields: true
              description: >-
                For an input, the value of the port until the device has sent one. For an output that no PortConnection
                drives, the value while the PLC runs. The default is zero for an input, and `safeValue` for an output.
            safeValue:
              {
                x-kubernetes-preserve-unknown-fields: true,
                description: 'What an output is when the PLC stops or faults, and whenever nothing drives it. Without it, zero.',
              }
            expose:
              {
                type: array,
                maxItems: 2,
                items: { type: string, enum: [hmi, opcua] },
                description: As for a Program's port.,
              }
$defs:
  port: { type: integer, minimum: 1, maximum: 65535, default: 502 }
  wordOrder:
    description: Which register of a 32-bit or 64-bit value comes first.
    type: string
    enum: [highFirst, lowFirst]
    default: highFirst
