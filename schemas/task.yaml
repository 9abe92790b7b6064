title: Task
description: >-
  A thread of the PLC that runs program instances in order. It runs at a fixed interval, in idle time, or on an event.
x-edgewright:
  plural: tasks
  shortNames: [tsk]
  printerColumns:
    - { name: Cycle, type: string, jsonPath: .spec.cycleTime }
    - { name: Priority, type: integer, jsonPath: .spec.priority }
  reasons:
    WatchdogExpired: A cycle did not end within `watchdogTime`, and the PLC stopped.
    Halted: A SystemMonitor found the node unfit to run, and stopped the PLC.
    ProcessFrozen: The PLC process froze. The agent killed it and set the outputs to their safe values.
    PlcStopped: The control project is loaded, but someone has stopped the PLC.
    WaitingForInputs: The PLC is starting, and waits for the first answer from a device whose inputs the logic reads.
    LatchFailed: >-
      The node cannot record on its disk that a stop or a fault has begun or ended. After a restart of the node, the PLC
      may not be in the same state.
    CoreMissing: The node has fewer processor cores than `esm` asks for, so the task shares another core.
required: [spec]
properties:
  spec:
    description: >-
      When the task runs, and which program instances it runs. Set exactly one of `cycleTime`, `idle`, `systemEvent` and
      `userEvent`.
    type: object
    x-kubernetes-validations:
      - rule: >-
          (has(self.cycleTime) ? 1 : 0) + (has(self.idle) && self.idle ? 1 : 0) + (has(self.systemEvent) ? 1 : 0) +
          (has(self.userEvent) ? 1 : 0) == 1
        message: set exactly one of cycleTime, idle, systemEvent and userEvent
      - rule: '!has(self.spinTime) || has(self.cycleTime)'
        message: spinTime needs cycleTime
    properties:
      name:
        description: The name of the task at run time. The default is `metadata.name`.
        type: string
        maxLength: 128
        pattern: '^[A-Za-z0-9_][A-Za-z0-9_.-]*$'
      cycleTime:
        $ref: 'common.yaml#/$defs/duration'
        description: Runs the task at this interval, such as `10ms`. The range is 1ms to 30m.
      idle:
        description: >-
          If true, the task runs repeatedly, with 1 ms between its cycles, in the time that all other tasks leave free.
        type: boolean
      systemEvent:
        description: >-
          Runs the task once when the PLC starts, stops or faults (`exception`). No cyclic task runs at the same time.
        type: string
        enum: [coldStart, warmStart, hotStart, stop, exception]
      userEvent:
        description: >-
          The name of an event that runs the task. A program raises the event with `cycle.raise`, and a person with
          `edgewright plc raise`.
        type: string
        minLength: 1
        maxLength: 128
      priority:
        description: >-
          The real-time priority of the task, from 0 (highest) to 15 (lowest). These are the SCHED_FIFO priorities 82 to
          67. An idle task has no priority.
        type: integer
        minimum: 0
        maximum: 15
        default: 0
      esm:
        description: >-
          The processor core that runs the task, counted from 1. The name comes from PLCnext's Execution and
          Synchronization Manager.
        type: integer
        minimum: 1
        maximum: 64
        default: 1
      watchdogTime:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          The timeout of a cycle. The PLC stops with a fault if a cycle has not ended this long after it was due. The
          range is 1ms to 30m, and `0s` turns the watchdog off.
        default: 1s
      executionTimeThreshold:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          A limit for finding slow cycles. If a cycle ends later than this after it was due, the metric
          `edgewright_task_threshold_exceeded_total` counts it. Nothing else happens.
      spinTime:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          Makes the task wake up this long before each cycle and busy-wait until the cycle is due, such as `200us`. This
          reduces jitter and costs processor time. It can be at most 1ms, and at most a quarter of `cycleTime`.
      programs:
        description: The program instances that the task runs, in the order in which they run.
        type: array
        maxItems: 500
        items:
          type: object
          required: [name, program]
          properties:
            name:
              description: >-
                The name of the instance, such as `Tank1` in the port `Tank1.Level`. It must be unique within its
                component on the node.
              type: string
              maxLength: 128
              pattern: '^[A-Za-z_][A-Za-z0-9_-]*$'
            program:
              type: string
              minLength: 1
              maxLength: 253
              description: The name of the Program that this instance runs.
            component:
              description: >-
                The prefix before the slash in the full names of the instance's ports, `<component>/<instance>.<port>`.
                The default is `Arp.Plc.Eclr`.
              type: string
              maxLength: 128
              pattern: '^[A-Za-z_][A-Za-z0-9_.-]*$'
