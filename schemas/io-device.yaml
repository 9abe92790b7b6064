# Each folder under src/field/drivers adds its settings.yaml to the spec, and its channel.yaml to the fields of a channel.
title: IoDevice
description: >-
  Connects the PLC to a field device. Each input or output of the device is a channel, which you wire like a port of a
  program.
x-edgewright:
  plural: iodevices
  shortNames: [iodev]
  reasons:
    LinkLost: The device does not answer. Its inputs follow `onLinkLoss`, and the node keeps trying to reconnect.
    SafeValueNotDelivered: >-
      The device has not confirmed the safe value of some outputs. The message names the channels.
    ChannelUnread: >-
      The device answers, but gives no valid value for some inputs. The message names the channels and the causes. These
      inputs follow `onLinkLoss`, and all other channels keep working.
    WriteRefused: >-
      The device refuses the values of some outputs. The message names the channels, and all other channels keep working.
    InsecureConnection: The password for the device travels unprotected. This is a warning.
    Simulated: The device is simulated, so no value is sent to real hardware.
required: [spec]
properties:
  spec:
    description: >-
      How the node reaches the device, and which channels it has.
    type: object
    required: [channels]
    properties:
      name:
        type: string
        maxLength: 128
        pattern: '^[A-Za-z0-9_][A-Za-z0-9_-]*$'
        description: >-
          The name of the device in the names of its ports, such as `drive` in `drive.Running`. The default is
          `metadata.name`.
      component:
        type: string
        maxLength: 128
        pattern: '^[A-Za-z_][A-Za-z0-9_.-]*$'
        description: >-
          The prefix before the slash in the full names of the device's ports, `<component>/<name>.<channel>`. The
          default is `Arp.Plc.Eclr`.
      pollInterval:
        $ref: 'common.yaml#/$defs/duration'
        default: 10ms
        description: How often the node writes the outputs and reads the inputs. The range is 1ms to 1h.
      timeout:
        $ref: 'common.yaml#/$defs/duration'
        default: 1s
        description: >-
          The connection counts as lost if the device does not answer for this long. For `modbusServer`, it counts as
          lost if no client sends a request for this long. For `mqtt`, an input is not live once it has had no message for
          this long, so set it well above the sender's interval.
      onLinkLoss:
        type: string
        enum: [hold, zero]
        default: hold
        description: >-
          What happens to the inputs while the connection is lost and the device's port `Quality` is false. With `hold`
          they keep their last values, and with `zero` they become zero. The same rule applies to a single input for
          which the device gives no valid value.
      channels:
        description: >-
          The inputs and outputs of the device. Each input becomes an `out` port that programs can read, and each output
          becomes an `in` port that programs can feed.
        type: array
        maxItems: 10000
        items:
          type: object
          required: [name, type, direction]
          properties:
            name:
              type: string
              maxLength: 128
              pattern: '^[A-Za-z0-9_~][A-Za-z0-9_~:-]*$'
              description: The name of the channel's port, such as `Running` in `drive.Running`.
            type:
              type: string
              maxLength: 256
              description: >-
                The data type of the port, which is an elementary IEC type such as `BOOL`, `INT` or `REAL`. Some
                protocols also carry strings, such as `STRING[16]`, or arrays.
            direction:
              type: string
              enum: [input, output]
              description: Whether the value comes from the device (`input`) or goes to the device (`output`).
            table:
              type: string
              enum: [coil, discreteInput, holdingRegister, inputRegister]
              description: The Modbus table that holds the channel. Set it only for `modbusClient` and `modbusServer`.
            address:
              type: integer
              minimum: 0
              maximum: 65535
              description: >-
                For Modbus, the address of the coil or of the first register, counted from 0. For a process image, the
                offset in bytes.
            bit:
              type: integer
              minimum: 0
              maximum: 15
              description: >-
                For a BOOL channel, the number of its bit within a register (0 to 15) or within a byte of a process
                image (0 to 7).
            rawType:
              type: string
              description: >-
                The data type in which the device sends or receives the value, such as `UINT`. The default is the same
                as `type`.
            scale:
              type: number
              description: >-
                The factor between the device's raw value and the port's value. An input is read as `port = raw * scale
                + offset`, and an output is written as `raw = (port - offset) / scale`. The default is 1, and 0 is not
                allowed.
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
              x-kubernetes-preserve-unknown-fields: true
              description: >-
                The value of an output when the PLC stops or faults, and whenever nothing drives the output. The default
                is zero.
            write:
              type: string
              enum: [always, onChange]
              description: >-
                When the node writes an output. With `always` it writes in every exchange. With `onChange` it writes only
                a new value, and again after a reconnect, which spares a register in EEPROM. The default is `always`,
                except for `mqtt`.
            qualityPort:
              type: string
              maxLength: 128
              pattern: '^[A-Za-z0-9_~][A-Za-z0-9_~:-]*$'
              description: >-
                For an input, the name of an extra BOOL port of the device, such as `LevelOk`. That port is true while
                the device delivers this input, so that a program can check a single channel.
            expose:
              type: array
              maxItems: 2
              items: { type: string, enum: [hmi, opcua] }
              description: >-
                The interfaces through which clients can reach the port. `hmi` is the REST data interface, and `opcua`
                is the OPC UA server.
$defs:
  port: { type: integer, minimum: 1, maximum: 65535, default: 502 }
  wordOrder:
    description: >-
      The order of the registers of a 32-bit or 64-bit value. With `highFirst`, the most significant register comes
      first.
    type: string
    enum: [highFirst, lowFirst]
    default: highFirst
