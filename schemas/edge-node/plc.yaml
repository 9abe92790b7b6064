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
            description: Whether the tasks run. Changing it to `Running` is a warm start, which ends a stop or a fault.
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
          restartAfterFault:
            description: Lets the PLC make a warm start by itself after a fault. Set it only where that can hurt nobody.
            type: object
            properties:
              maxAttempts:
                description: How many restarts it makes. The fault after the last one stays.
                type: integer
                minimum: 1
                maximum: 100
                default: 3
              delay:
                $ref: 'common.yaml#/$defs/duration'
                description: How long it waits before each, from 100ms to 24h.
                default: 10s
              resetAfter:
                $ref: 'common.yaml#/$defs/duration'
                description: After running this long without a fault it has all its attempts again, from 1s to 168h.
                default: 1h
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
          waitingFor:
            description: The devices whose first inputs a start or a change waits for.
            type: array
            items: { type: string }
          undelivered:
            description: The outputs whose safe value is due and has not been confirmed, at most 50.
            type: array
            items:
              type: object
              required: [channel, cause]
              properties:
                channel: { type: string, description: The device and the channel. }
                cause: { type: string, description: Why the first try failed. }
                removed: { type: boolean, description: The project no longer declares it. }
          differences:
            description: The values that run on although their initial value has changed, at most 50.
            type: array
            items:
              type: object
              required: [path, value, initial]
              properties:
                path: { type: string, description: 'The variable, or its member or elements.' }
                value:
                  { type: string, description: The value when the difference began or was last written from outside. }
                initial: { type: string, description: The initial value in Git. }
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
