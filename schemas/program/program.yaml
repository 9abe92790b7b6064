title: Program
description: >-
  A piece of control logic, with its code and its ports, which are the variables that the code works on. A Task runs
  instances of it.
x-edgewright:
  plural: programs
  shortNames: [prog]
  printerColumns:
    - { name: Language, type: string, jsonPath: .spec.language }
  reasons:
    InvalidType: A port or a struct member has a type that does not exist or is too large.
    InvalidValue: An initial value or a safe value does not fit the type of its port.
    ProgramException: >-
      A program threw an error, and the PLC stopped. The message names the task, the instance and the line.
    OutOfMemory: The programs of a task exceeded the task's memory limit, and the PLC stopped.
    DiffersFromGit: >-
      An initial value has changed in Git, and the variable has kept its running value. The message gives both values.
    RetainFailed: The node cannot write the retained values to its disk, or could not read the stored ones.
$defs:
  name:
    type: string
    maxLength: 128
    pattern: '^[A-Za-z_][A-Za-z0-9_]*$'
  type:
    description: >-
      The data type. Use an IEC 61131-3 type such as `BOOL`, `DINT`, `STRING[20]` or `ARRAY[0..9] OF REAL`, or the name
      of a struct in `types`.
    type: string
    maxLength: 256
required: [spec]
properties:
  spec:
    description: The language, code and ports of the program.
    type: object
    x-kubernetes-validations:
      - rule: '!(has(self.source) && has(self.sourceFrom))'
        message: set only one of source and sourceFrom
    properties:
      language:
        description: >-
          The language of the source. `st` is Structured Text, and `wasm` is a WebAssembly module in base64.
        type: string
        enum: [typescript, st, wasm]
        default: typescript
      source: { $ref: 'common.yaml#/$defs/source' }
      sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      sourceMissing:
        description: >-
          Marks an imported program whose code could not be imported. You can wire and validate its ports, but the
          Program is not Ready until you add `source` or `sourceFrom`.
        type: boolean
      types:
        description: Struct types that the ports can use. A struct can contain the structs that are listed before it.
        type: array
        maxItems: 256
        items:
          type: object
          required: [name, members]
          properties:
            name:
              $ref: '#/$defs/name'
              description: The name of the struct, which ports and members give as their `type`.
            members:
              description: The members of the struct, in the order in which they lie in memory.
              type: array
              minItems: 1
              maxItems: 1024
              items:
                type: object
                required: [name, type]
                properties:
                  name:
                    $ref: '#/$defs/name'
                    description: The name of the member.
                  type: { $ref: '#/$defs/type' }
      ports:
        description: >-
          The variables that hold the program's whole state. Only ports can be retained and watched, and only ports keep
          their values in an online change. Structured Text declares its ports in the source, so there an entry only
          adds settings to the variable of the same name.
        type: array
        maxItems: 10000
        items:
          type: object
          required: [name, type, direction]
          properties:
            name:
              $ref: '#/$defs/name'
              description: >-
                The name of the port. A port named `Level` is `io.Level` in the code, and `Tank1.Level` in the instance
                `Tank1`.
            type: { $ref: '#/$defs/type' }
            direction:
              description: >-
                How the port can be wired. An `in` port can be the `endPort` of a connector, and an `out` port can be
                the `startPort`. A `local` port cannot be wired.
              type: string
              enum: [in, out, local]
            initial:
              description: >-
                The value of the port after a cold start, and also after a warm start if the port is not retained. The
                default is zero.
              x-kubernetes-preserve-unknown-fields: true
            safeValue:
              description: >-
                The value that the port takes when the PLC stops or faults. If it is not set, the port keeps its last
                value.
              x-kubernetes-preserve-unknown-fields: true
            retain:
              description: >-
                If true, the node stores the port's value on disk, so that it survives a warm start, a crash and a power
                cut. The node also keeps the value for 30 days after the port is removed.
              type: boolean
            expose:
              description: >-
                The interfaces through which clients can reach the port. `hmi` is the REST data interface, and `opcua`
                is the OPC UA server.
              type: array
              maxItems: 2
              items: { type: string, enum: [hmi, opcua] }
            description:
              description: A text that explains the port. Editors and the console show it.
              type: string
              maxLength: 1024
