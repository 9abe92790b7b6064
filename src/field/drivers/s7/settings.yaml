description: Makes the node a client of a Siemens S7 CPU or a LOGO!, whose memory it reads and writes by address.
type: object
required: [host]
properties:
  host:
    type: string
    minLength: 1
    maxLength: 253
    description: The host name or IP address of the CPU, or of its communication processor.
  port:
    type: integer
    minimum: 1
    maximum: 65535
    default: 102
    description: The TCP port of the CPU.
  rack:
    type: integer
    minimum: 0
    maximum: 7
    description: The number of the rack that holds the CPU. The default is 0.
  slot:
    type: integer
    minimum: 0
    maximum: 31
    description: The slot of the CPU. The default is 1, which suits an S7-1200 or S7-1500. An S7-300 is in slot 2.
  connectionType:
    type: string
    enum: [pg, op, basic]
    description: >-
      The kind of connection that the node takes from the CPU: that of a programming device (`pg`), of an operator panel
      (`op`), or a basic one. The default is `pg`.
  localTsap:
    type: string
    maxLength: 16
    description: >-
      The node's own transport address (TSAP), in quotes, such as `'03.00'`. Set it if the device expects a certain one,
      as a LOGO! or an S7-200 does. The default is `'01.00'`.
  remoteTsap:
    type: string
    maxLength: 16
    description: >-
      The transport address (TSAP) of the device, in quotes, such as `'02.00'`. It replaces `rack`, `slot` and
      `connectionType`.
