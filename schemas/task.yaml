title: Task
description: A thread of the PLC that runs program instances in order, cyclically, when idle or on an event.
x-edgewright:
  plural: tasks
  shortNames: [tsk]
  printerColumns:
    - { name: Cycle, type: string, jsonPath: .spec.cycleTime }
    - { name: Priority, type: integer, jsonPath: .spec.priority }
  reasons:
    WatchdogExpired: A cycle did not end within `watchdogTime`, and the PLC stopped.
    Halted: A monitor found the node unfit to run, and stopped the PLC.
    ProcessFrozen: The PLC process stood still, so the agent ended it and gave the outputs their safe values.
    PlcStopped: The project is loaded, and the PLC was stopped on purpose.
    WaitingForInputs: The PLC is starting, and a device that logic reads has not answered yet.
    LatchFailed: A stop, a fault or their end cannot be stored on the node's disk.
    CoreMissing: The node has fewer cores than `esm` asks for, so the task shares another one.
required: [spec]
properties:
  spec:
    description: The task. It has exactly one of `cycleTime`, `idle`, `systemEvent` and `userEvent`.
    type: object
    x-kubernetes-validations:
      - rule: >-
          (has(self.cycleTime) ? 1 : 0) + (has(self.idle) && self.idle ? 1 : 0) +
          (has(self.systemEvent) ? 1 : 0) + (has(self.userEvent) ? 1 : 0) == 1
        message: set exactly one of cycleTime, idle, systemEvent and userEvent
      - rule: '!has(self.spinTime) || has(self.cycleTime)'
        message: spinTime needs cycleTime
    properties:
      name:
        description: The name at run time, if not `metadata.name`.
        type: string
        maxLength: 128
        pattern: '^[A-Za-z0-9_][A-Za-z0-9_.-]*$'
      cycleTime:
        { $ref: 'common.yaml#/$defs/duration', description: 'Runs the task at this interval, from 1ms to 30m.' }
      idle:
        description: Runs the task over and over, 1 ms apart, in the time that all other tasks leave.
        type: boolean
      systemEvent:
        description: Runs the task once as the PLC starts, stops or faults, while no cyclic task runs.
        type: string
        enum: [coldStart, warmStart, hotStart, stop, exception]
      userEvent:
        description: Runs the task when a program calls `cycle.raise` with this name, or on `edgewright plc raise`.
        type: string
        minLength: 1
        maxLength: 128
      priority:
        description: 0 is the highest and 15 the lowest; they are SCHED_FIFO 82 to 67. An idle task has none.
        type: integer
        minimum: 0
        maximum: 15
        default: 0
      esm:
        description: The core that the task runs on, counted from 1.
        type: integer
        minimum: 1
        maximum: 64
        default: 1
      watchdogTime:
        $ref: 'common.yaml#/$defs/duration'
        description: The PLC faults if a cycle has not ended this long after it was due. From 1ms to 30m; `0s` is off.
        default: 1s
      executionTimeThreshold:
        $ref: 'common.yaml#/$defs/duration'
        description: Cycles that end later than this after they were due are counted, and nothing else happens.
      spinTime:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          Wakes this long before each cycle and waits busily, which trades processor time for less jitter. At most
          1ms, and a quarter of `cycleTime`.
      programs:
        description: The program instances, in the order in which they run.
        type: array
        maxItems: 500
        items:
          type: object
          required: [name, program]
          properties:
            name:
              description: Name of the instance, unique in its component on the node.
              type: string
              maxLength: 128
              pattern: '^[A-Za-z_][A-Za-z0-9_-]*$'
            program: { type: string, minLength: 1, maxLength: 253, description: Name of a Program. }
            component:
              description: What stands before the slash in the names of its ports. Without it, `Arp.Plc.Eclr`.
              type: string
              maxLength: 128
              pattern: '^[A-Za-z_][A-Za-z0-9_.-]*$'
