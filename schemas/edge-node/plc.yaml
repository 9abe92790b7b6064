x-edgewright:
  printerColumns:
    - { name: PLC, type: string, jsonPath: .status.plc.state }
properties:
  spec:
    properties:
      plc:
        description: The settings of the node's PLC.
        type: object
        properties:
          state:
            description: >-
              Whether the PLC's tasks should run. Changing this field to `Running` ends a stop or a fault with a warm
              start, in which retained ports keep their values.
            type: string
            enum: [Running, Stopped]
            default: Running
          retainInterval:
            $ref: 'common.yaml#/$defs/duration'
            description: >-
              How often the values of retained ports are written to disk, if they have changed. The range is 100ms to 1h.
            default: 1s
          realTime:
            description: >-
              Whether tasks run with real-time scheduling (`SCHED_FIFO`) and locked memory. This takes effect only if
              the node has permission to use them.
            type: boolean
            default: true
          keepCoresAwake:
            description: >-
              Whether idle cores are kept out of their sleep states while a real-time task has a cycle time of 5 ms or
              less. Tasks then wake up sooner, but the node uses more power.
            type: boolean
            default: true
          restartAfterFault:
            description: >-
              Makes the PLC restart automatically after a fault, with a warm start. Set it only where an automatic
              restart cannot hurt anyone.
            type: object
            properties:
              maxAttempts:
                description: >-
                  The maximum number of automatic restarts. If the PLC faults again after the last one, it stays faulted.
                type: integer
                minimum: 1
                maximum: 100
                default: 3
              delay:
                $ref: 'common.yaml#/$defs/duration'
                description: How long the PLC waits after a fault before it restarts. The range is 100ms to 24h.
                default: 10s
              resetAfter:
                $ref: 'common.yaml#/$defs/duration'
                description: >-
                  How long the PLC must run without a fault before the count of restarts goes back to zero. The range is
                  1s to 168h.
                default: 1h
  status:
    properties:
      plc:
        description: The current state of the node's PLC.
        type: object
        required: [state]
        properties:
          state:
            description: Whether the PLC is running, stopped or faulted. `Empty` means that it has no control project.
            type: string
            enum: [Empty, Running, Stopped, Faulted]
          forcedPorts:
            description: The paths of the ports that are currently forced.
            type: array
            items: { type: string }
          waitingFor:
            description: >-
              The devices that have not sent their first inputs yet. A start or a change of the PLC is waiting for them.
            type: array
            items: { type: string }
          undelivered:
            description: >-
              The outputs that should have their safe value, but whose device has not confirmed it. At most 50 are
              listed.
            type: array
            items:
              type: object
              required: [channel, cause]
              properties:
                channel: { type: string, description: The device and the channel of the output. }
                cause: { type: string, description: Why the first attempt to write the safe value failed. }
                removed:
                  type: boolean
                  description: True if the control project no longer declares this output.
          differences:
            description: >-
              The variables that keep their running value although their initial value in Git has changed. At most 50
              are listed.
            type: array
            items:
              type: object
              required: [path, value, initial]
              properties:
                path:
                  type: string
                  description: The path of the variable, or of the member or elements that differ.
                value:
                  type: string
                  description: >-
                    The value of the variable when the difference began, or when it was last written from outside the
                    program.
                initial: { type: string, description: The initial value that Git declares. }
          fault:
            description: The fault that stopped the PLC, while the state is `Faulted`.
            type: object
            required: [reason, message]
            properties:
              reason:
                type: string
                description: The cause of the fault as one word, such as `WatchdogExpired`.
              task: { type: string, description: The task in which the fault occurred. }
              instance:
                type: string
                description: The program instance that was running when the fault occurred.
              program: { type: string, description: The Program of the instance that was running. }
              line:
                type: integer
                description: The line of the Program's source at which the fault occurred.
              message: { type: string, description: A description of what happened. }
