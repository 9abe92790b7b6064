title: Program
description: A program type, with its ports and its code. Tasks run instances of it.
x-edgewright:
  plural: programs
  shortNames: [prog]
  printerColumns:
    - { name: Language, type: string, jsonPath: .spec.language }
  reasons:
    InvalidType: A port or member has a type that does not exist or is too large.
    InvalidValue: An initial or safe value does not fit its type.
    ProgramException: A program threw an error, and the PLC stopped. The message names task, instance and line.
    OutOfMemory: The programs of a task used up its memory, and the PLC stopped.
    DiffersFromGit: An initial value has changed, and the running value was kept. The message names both.
    RetainFailed: Retained values cannot be stored, or the stored ones could not be read.
$defs:
  name:
    type: string
    maxLength: 128
    pattern: '^[A-Za-z_][A-Za-z0-9_]*$'
  type:
    description: An IEC type such as `BOOL`, `DINT`, `STRING[20]` or `ARRAY[0..9] OF REAL`, or a name from `types`.
    type: string
    maxLength: 256
required: [spec]
properties:
  spec:
    description: The program.
    type: object
    x-kubernetes-validations:
      - rule: '!(has(self.source) && has(self.sourceFrom))'
        message: set only one of source and sourceFrom
    properties:
      language:
        description: What the source is written in. `st` is Structured Text, and `wasm` a WebAssembly module in base64.
        type: string
        enum: [typescript, st, wasm]
        default: typescript
      source: { $ref: 'common.yaml#/$defs/source' }
      sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      sourceMissing:
        description: >-
          Marks an imported program whose code could not come along. Its ports can be wired and validated, and it is
          not Ready until it has `source` or `sourceFrom`.
        type: boolean
      types:
        description: Structs for the ports. Each may use the ones before it.
        type: array
        maxItems: 256
        items:
          type: object
          required: [name, members]
          properties:
            name: { $ref: '#/$defs/name', description: Name of the struct. }
            members:
              description: Its members, in memory order.
              type: array
              minItems: 1
              maxItems: 1024
              items:
                type: object
                required: [name, type]
                properties:
                  name: { $ref: '#/$defs/name', description: Name of the member. }
                  type: { $ref: '#/$defs/type' }
      ports:
        description: >-
          The program's whole state. Only ports are retained, shown and carried over a change. Structured Text declares
          its own, and an entry here only adds to the variable of its name.
        type: array
        maxItems: 10000
        items:
          type: object
          required: [name, type, direction]
          properties:
            name: { $ref: '#/$defs/name', description: 'Name of the port, as in `io.Level` and `Tank1.Level`.' }
            type: { $ref: '#/$defs/type' }
            direction:
              description: '`in` can be the end of a connector, `out` its start, and `local` neither.'
              type: string
              enum: [in, out, local]
            initial:
              description: The value at a cold start, and unless retained at a warm start. Without it, zero.
              x-kubernetes-preserve-unknown-fields: true
            safeValue:
              description: The value that the port takes when the PLC stops or faults. Without it, it holds its value.
              x-kubernetes-preserve-unknown-fields: true
            retain:
              description: Keeps the value over a warm start, a crash and a power cut, and for 30 days after the port is gone.
              type: boolean
            expose:
              description: Offers the port to the REST data interface (`hmi`) and to the OPC UA server (`opcua`).
              type: array
              maxItems: 2
              items: { type: string, enum: [hmi, opcua] }
            description:
              description: What the port means, for editors and the console.
              type: string
              maxLength: 1024
