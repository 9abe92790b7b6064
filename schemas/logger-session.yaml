title: LoggerSession
description: >-
  Records the values of PLC ports, in step with the cycles of their tasks, into SQLite files of limited size.
x-edgewright:
  plural: loggersessions
  shortNames: [ls]
  printerColumns:
    - { name: Sink, type: string, jsonPath: .spec.datasink.type }
    - { name: File, type: string, jsonPath: .spec.datasink.dst }
  reasons:
    DiskFull: The node's disk is full. Recording resumes by itself when there is room again.
    WriteFailed: The node cannot write the file, and keeps retrying. The message gives the cause.
    VariableMissing: >-
      The session names a variable or a task that the control project running on the node does not have.
    BufferTooSmall: >-
      `bufferCapacity` is too small for the samples of one `publishInterval`, so the recording will have gaps.
    FieldIgnored: A field has no effect because of the value of another field. The message says which field to remove.
properties:
  spec:
    description: Which variables to record, how often, and where to store them.
    type: object
    required: [variables]
    properties:
      name:
        description: >-
          The name of the session in history queries. The default is `metadata.name`. It must not begin with `PCWE_`.
        type: string
        maxLength: 253
        pattern: '^[A-Za-z0-9_][A-Za-z0-9_. -]*$'
      samplingInterval:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          The time between two samples. It is rounded down to a whole number of cycles of each variable's task, and is
          at least one cycle.
        default: 500ms
      taskContext:
        description: >-
          The name of a Task that samples all the variables in each of its cycles. If it is set, `samplingInterval` and
          `publishInterval` are ignored.
        type: string
      publishInterval:
        $ref: 'common.yaml#/$defs/duration'
        description: How often the logger moves samples from the tasks' ring buffers to the data sink.
        default: 500ms
      bufferCapacity:
        description: >-
          The number of samples that the ring buffer of each task can hold. The default is enough for `publishInterval`
          plus 5 s.
        type: integer
        minimum: 1
        maximum: 1000000
      datasink:
        description: Where the samples are stored, and how much space they may take.
        type: object
        default: {}
        properties:
          type:
            description: >-
              The kind of storage. `db` is an SQLite file. `volatile` keeps the samples in memory, where they are lost
              when the PLC process ends.
            type: string
            enum: [db, volatile]
            default: db
          dst:
            description: >-
              The path of the file, relative to the agent's `datalogger/` folder. The default is `<metadata.name>.db`.
            type: string
            maxLength: 200
          rollover:
            description: >-
              If true, a full file is closed and renamed to `<dst>.0`, `<dst>.1` and so on, and a new file begins. If
              false, the oldest rows of a full file are deleted.
            type: boolean
            default: false
          maxFiles:
            description: >-
              With `rollover`, the number of files to keep, including the open one. The values 0 and 1 turn rollover
              off, and -1 keeps all files.
            type: integer
            maximum: 10000
            default: 1
          maxFileSize:
            description: >-
              The maximum size in bytes of one file, or of the `volatile` storage. It must be at least 20,000, plus
              1,000 for each variable.
            type: integer
            format: int64
            minimum: 20000
            default: 4000000
          deleteRatio:
            description: >-
              Without `rollover`, how much of the oldest data to delete when the file is full, as a percentage of
              `maxFileSize`.
            type: integer
            minimum: 1
            maximum: 100
            default: 30
          writeInterval:
            description: >-
              The number of samples that the logger collects before it writes them. A crash loses the samples that are
              not yet written.
            type: integer
            minimum: 1
            default: 1000
          storeChangesOnly:
            description: >-
              If true, a value that has not changed is stored as NULL, and each variable gets a column that counts its
              changes.
            type: boolean
            default: false
          tsfmt:
            description: >-
              The format of timestamps, which are always in UTC. `Raw` is the 64-bit integer of .NET's
              `DateTime.ToBinary`, and `Iso8601` is text such as `2030-01-31T08:00:00.010000`.
            type: string
            enum: [Raw, Iso8601]
            default: Raw
      variables:
        description: >-
          The ports, struct members and array elements to record, such as `Tank1.Limits.High` or `Tank1.Zones[2]`. Each
          must have an elementary type, so you cannot list a whole struct or array.
        type: array
        minItems: 1
        maxItems: 996
        items: { type: string, minLength: 1, maxLength: 512 }
      triggerCondition:
        description: >-
          Limits recording to the cycles in which a condition is true, and to some samples before and after them.
        type: object
        required: [rpnItems]
        properties:
          taskContext:
            description: >-
              The name of the Task that evaluates the condition in each of its cycles. The default is the session's
              `taskContext`, or else the task of the condition's first variable.
            type: string
          preCycles:
            description: The number of samples to record from before the condition became true.
            type: integer
            minimum: 0
            maximum: 100000
            default: 0
          postCycles:
            description: >-
              The number of samples to record after the condition was last true. If it is not set, recording never stops
              once it has been triggered.
            type: integer
            minimum: 0
          rpnItems:
            description: >-
              The condition in reverse Polish notation, where operands come before their operation. Each item has
              exactly one of `variable`, `constant` and `operation`.
            type: array
            minItems: 1
            maxItems: 200
            items:
              type: object
              properties:
                variable:
                  type: string
                  maxLength: 512
                  description: An operand that is the value of a port, a struct member or an array element.
                constant:
                  description: >-
                    An operand with a fixed value. It is a number, `true`, `false`, or a text to compare with a string.
                  x-kubernetes-preserve-unknown-fields: true
                operation:
                  description: >-
                    An operation, which takes its operands from the items before it. `Greater` is the same as
                    `GreaterThan`.
                  type: string
                  enum:
                    - None
                    - Equals
                    - NotEqual
                    - GreaterThan
                    - Greater
                    - GreaterEqual
                    - LessThan
                    - LessEqual
                    - Modified
                    - RisingEdge
                    - FallingEdge
                    - And
                    - Or
                    - Not
