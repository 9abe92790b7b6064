properties:
  location:
    type: string
    maxLength: 64
    description: >-
      For `s7`, the address of the value in the CPU, such as `DB1.DBX4.0`, `DB1.DBD0`, `IW64`, `Q0.1` or `MB10`.
