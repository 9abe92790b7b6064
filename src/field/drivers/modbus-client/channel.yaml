properties:
  wordOrder:
    type: string
    enum: [highFirst, lowFirst]
    description: >-
      For Modbus, the order of the registers of this 32-bit or 64-bit value. The default is the device's `wordOrder`.
  byteOrder:
    type: string
    enum: [highFirst, lowFirst]
    description: >-
      For Modbus, the order of the two bytes in each register of this number or string. The default is the device's
      `byteOrder`.
