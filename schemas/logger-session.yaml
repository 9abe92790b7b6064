title: LoggerSession
description: Records ports in step with their tasks, into SQLite files of limited size.
x-edgewright:
  plural: loggersessions
  shortNames: [ls]
  printerColumns:
    - { name: Sink, type: string, jsonPath: .spec.datasink.type }
    - { name: File, type: string, jsonPath: .spec.datasink.dst }
  reasons:
    DiskFull: The node's disk has no room. Recording resumes by itself once it has.
    WriteFailed: The node cannot write the file; the message has the cause. It keeps trying.
    VariableMissing: The control project that runs on the node lacks a variable or task of the session.
    BufferTooSmall: '`bufferCapacity` cannot hold the samples of one `publishInterval`, so the recording will have gaps.'
    FieldIgnored: A field has no effect beside another one.
properties:
  spec:
    description: What to record, how often, and where.
    type: object
    required: [variables]
    properties:
      name:
        description: The name in history queries; `metadata.name` if unset. It must not begin with `PCWE_`.
        type: string
        maxLength: 253
        pattern: '^[A-Za-z0-9_][A-Za-z0-9_. -]*$'
      samplingInterval:
        $ref: 'common.yaml#/$defs/duration'
        description: Time between samples, rounded down to whole cycles of each variable's task.
        default: 500ms
      taskContext:
        description: A Task that samples all the variables, in each of its cycles. It overrides both intervals.
        type: string
      publishInterval:
        $ref: 'common.yaml#/$defs/duration'
        description: How often samples move from the ring buffer to the data sink.
        default: 500ms
      bufferCapacity:
        description: Samples that each task's ring buffer holds. If unset, enough for `publishInterval` and 5 s more.
        type: integer
        minimum: 1
        maximum: 1000000
      datasink:
        description: Where the samples go.
        type: object
        default: {}
        properties:
          type:
            description: '`db` is an SQLite file. `volatile` is in RAM, and ends with the PLC process.'
            type: string
            enum: [db, volatile]
            default: db
          dst:
            description: The file's path under the agent's `datalogger/` folder; `<metadata.name>.db` if unset.
            type: string
            maxLength: 200
          rollover:
            description: A full file is closed as `<dst>.0`, `<dst>.1` and so on. Otherwise its oldest rows are deleted.
            type: boolean
            default: false
          maxFiles:
            description: With `rollover`, how many files to keep, the open one included. 0 and 1 turn it off; -1 keeps all.
            type: integer
            maximum: 10000
            default: 1
          maxFileSize:
            description: Bytes that one file, or the volatile sink, may take; at least 20,000 and 1,000 for each variable.
            type: integer
            format: int64
            minimum: 20000
            default: 4000000
          deleteRatio:
            description: Without `rollover`, the percentage of `maxFileSize` to delete when the file is full.
            type: integer
            minimum: 1
            maximum: 100
            default: 30
          writeInterval:
            description: How many samples are collected for one write. A crash loses those that still wait.
            type: integer
            minimum: 1
            default: 1000
          storeChangesOnly:
            description: A value that did not change is NULL, and each variable has a change counter.
            type: boolean
            default: false
          tsfmt:
            description: "`Raw` is the 64-bit integer of .NET's `DateTime.ToBinary`. Both are in UTC."
            type: string
            enum: [Raw, Iso8601]
            default: Raw
      variables:
        description: Ports, struct members and array elements of elementary types, such as `Tank1.Limits.High` or `Tank1.Zones[2]`.
        type: array
        minItems: 1
        maxItems: 996
        items: { type: string, minLength: 1, maxLength: 512 }
      triggerCondition:
        description: Records only around the cycles in which a condition holds.
        type: object
        required: [rpnItems]
        properties:
          taskContext:
            description: The Task that evaluates it in each cycle. If unset, the session's, or that of its first variable.
            type: string
          preCycles:
            description: Samples to keep from before a trigger.
            type: integer
            minimum: 0
            maximum: 100000
            default: 0
          postCycles:
            description: Samples to record after the condition last held. If unset, recording goes on for good.
            type: integer
            minimum: 0
          rpnItems:
            description: The condition in reverse Polish notation. An item has exactly one of these fields.
            type: array
            minItems: 1
            maxItems: 200
            items:
              type: object
              properties:
                variable: { type: string, maxLength: 512, description: 'A port, struct member or array element.' }
                constant:
                  description: A number, `true`, `false`, or text to compare with a string.
                  x-kubernetes-preserve-unknown-fields: true
                operation:
                  description: Takes its operands from the items before it. `Greater` is the same as `GreaterThan`.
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
