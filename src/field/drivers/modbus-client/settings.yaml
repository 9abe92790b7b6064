description: >-
  Makes the node a Modbus client that polls a device, over TCP or over a serial line. Set either `host` or `serial`.
type: object
x-kubernetes-validations:
  - rule: has(self.host) != has(self.serial)
    message: set exactly one of host and serial
properties:
  host:
    type: string
    maxLength: 253
    description: >-
      The host name or IP address of the device or of its gateway. IoDevices with the same host and port share one
      connection.
  port:
    $ref: '#/$defs/port'
    description: The TCP port of the device.
  framing:
    type: string
    enum: [tcp, rtu]
    description: >-
      The format of the frames. The default is `tcp` with `host`, and `rtu` with `serial`. Set `rtu` for a converter
      that passes the bytes of a serial line through a TCP connection unchanged.
  serial:
    description: >-
      The serial line on which the node speaks Modbus RTU. IoDevices on the same line share it, and need the same
      settings.
    type: object
    required: [path]
    properties:
      path:
        type: string
        maxLength: 1024
        pattern: '^/[^\x00]+$'
        description: The absolute path of the serial port on the node, such as `/dev/ttyUSB0`.
      baudRate:
        type: integer
        minimum: 300
        maximum: 4000000
        default: 19200
        description: The speed of the line in bits per second.
      dataBits:
        type: integer
        minimum: 8
        maximum: 8
        default: 8
        description: The number of data bits in each character. Modbus RTU always has 8.
      parity:
        type: string
        enum: [none, even, odd]
        default: even
        description: The parity bit of each character.
      stopBits:
        type: integer
        minimum: 1
        maximum: 2
        default: 1
        description: The number of stop bits after each character.
  unitId:
    type: integer
    minimum: 0
    maximum: 255
    default: 1
    description: >-
      The Modbus unit identifier of the device. With RTU framing, 0 is a broadcast to all units, which can have only
      outputs.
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
  maxRegisters:
    type: integer
    minimum: 1
    maximum: 125
    description: >-
      The most registers that one request reads or writes. The default is 123, which is also the most that a write can
      carry.
  maxCoils:
    type: integer
    minimum: 1
    maximum: 1968
    description: >-
      The most coils or discrete inputs that one request reads or writes. The default is 16 times `maxRegisters`, and at
      most 1968.
  pause:
    $ref: 'common.yaml#/$defs/duration'
    description: >-
      How long the line stays idle before and after each request to this device, and after connecting. The default is no
      pause, and the longest is 10s.
  writeRegisters:
    type: string
    enum: [single, multiple]
    description: >-
      Whether registers are written with function 6 (`single`) or 16 (`multiple`). By default the node uses 16, and
      changes to 6 if the device answers with exception 1.
  writeCoils:
    type: string
    enum: [single, multiple]
    description: >-
      Whether coils are written with function 5 (`single`) or 15 (`multiple`). By default the node uses 5 for one coil
      and 15 for several, and changes to the other function if the device answers with exception 1.
  otherBits:
    type: string
    enum: [clear, keep]
    description: >-
      What happens to the bits of a register that no output declares, when outputs with `bit` are written. With `clear`
      they become zero, and with `keep` they stay as the device has them. The default is `clear`, with a warning.
  writeBits:
    type: string
    enum: [mask, readModifyWrite]
    description: >-
      Whether `otherBits: keep` uses function 22 (`mask`), or reads the register and writes it back. By default the node
      uses function 22, and changes to `readModifyWrite` if the device refuses it.
