x-edgewright:
  printerColumns:
    - { name: PLC, type: string, jsonPath: .status.plc.state }
properties:
  spec:
    properties:
      plc:
        description: How the PLC runs.
        type: object
        properties:
          state:
            description: Whether the tasks run. Changing it to `Running` is a warm start.
            type: string
            enum: [Running, Stopped]
            default: Running
          retainInterval:
            $ref: 'common.yaml#/$defs/duration'
            description: How often retained ports are stored if they have changed, from 100ms to 1h.
            default: 1s
          realTime:
            description: Runs the tasks under SCHED_FIFO with locked memory, where the node has the right to.
            type: boolean
            default: true
          keepCoresAwake:
            description: >-
              Keeps idle cores out of their sleep states while a real-time task cycles every 5 ms or faster. That costs
              power, and shortens wake-up.
            type: boolean
            default: true
  status:
    properties:
      plc:
        description: What the PLC does.
        type: object
        required: [state]
        properties:
          state:
            description: '`Empty` is without a project.'
            type: string
            enum: [Empty, Running, Stopped, Faulted]
          forcedPorts:
            description: The paths that are forced.
            type: array
            items: { type: string }
          fault:
            description: Why the state is `Faulted`.
            type: object
            required: [reason, message]
            properties:
              reason: { type: string, description: 'The cause, in one word.' }
              task: { type: string, description: The task. }
              instance: { type: string, description: The program instance that was running. }
              program: { type: string, description: Its Program. }
              line: { type: integer, description: The line in the source of the Program. }
              message: { type: string, description: What happened. }
