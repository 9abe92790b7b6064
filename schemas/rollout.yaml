title: Rollout
description: >-
  A Rollout sends each change to the nodes that it selects in waves, and rolls a wave back automatically if a node
  becomes unhealthy.
x-edgewright:
  plural: rollouts
  shortNames: [ro]
  runsOnNodes: false
  printerColumns:
    - { name: Phase, type: string, jsonPath: .status.phase }
    - { name: Wave, type: integer, jsonPath: .status.wave }
  reasons:
    Completed: Every wave has taken the change and passed its health gates.
    AwaitingRollout: >-
      Some nodes do not run the current generation of the resource, because a Rollout has not sent it to them yet.
    RolledBack: >-
      The change was rolled back, because a node breached a health gate or someone undid the change. It is not retried
      until something changes.
    OutsideWindow: The next nodes are waiting for a maintenance window to open.
properties:
  spec:
    description: The waves of the Rollout, and the health gates that each node must pass.
    type: object
    default: {}
    properties:
      nodeSelector:
        $ref: 'common.yaml#/$defs/nodeSelector'
        description: >-
          The labels that an EdgeNode must have to be governed by this Rollout. By default, it governs all nodes of its
          namespace. If several Rollouts select a node, the first in the order of their names governs it.
      waves:
        description: >-
          The groups of nodes that take a change, one group after another. Each wave picks from the nodes that earlier
          waves have left, by exactly one of `nodeSelector`, `count` and `percent`. All remaining nodes form a last
          wave.
        type: array
        maxItems: 50
        items:
          type: object
          x-kubernetes-validations:
            - rule: '(has(self.nodeSelector) ? 1 : 0) + (has(self.count) ? 1 : 0) + (has(self.percent) ? 1 : 0) == 1'
              message: set exactly one of nodeSelector, count and percent
          properties:
            nodeSelector:
              $ref: 'common.yaml#/$defs/nodeSelector'
              description: Puts the nodes that have these labels into the wave.
            count:
              type: integer
              minimum: 1
              description: >-
                Puts this number of nodes into the wave. They are picked in the order of their names, from the connected
                nodes that the change affects.
            percent:
              type: integer
              minimum: 1
              maximum: 100
              description: >-
                Puts this percentage of the connected nodes that the change affects into the wave, rounded up.
      soakTime:
        $ref: 'common.yaml#/$defs/duration'
        default: 1m
        description: How long each node must stay within the health gates after a change, before its wave passes.
      timeout:
        $ref: 'common.yaml#/$defs/duration'
        default: 10m
        description: >-
          How long a node may take to start all resources of the change. It also limits how long a wave waits for an
          offline node.
      maintenanceWindows:
        description: The times at which a node may begin a change. By default, a node may begin at any time.
        type: array
        maxItems: 50
        items:
          type: object
          required: [start, end]
          properties:
            days:
              description: The days of the week on which the window opens. Defaults to every day.
              type: array
              items: { type: string, enum: [Mon, Tue, Wed, Thu, Fri, Sat, Sun] }
            start:
              $ref: '#/$defs/clock'
              description: The time of day at which the window opens, such as `22:00`.
            end:
              $ref: '#/$defs/clock'
              description: >-
                The time of day at which the window closes, such as `04:00`. If it is not later than `start`, the window
                closes on the next day.
            timeZone:
              type: string
              default: UTC
              description: The time zone of the window, such as `Europe/Berlin`.
      safeStatePort:
        type: string
        maxLength: 1024
        description: >-
          A BOOL port that is true when the machine can safely take a change, such as `Press1.Idle`. While its PLC runs,
          a node switches to the change only at a moment when this port is true.
      healthGates:
        description: >-
          Additional checks that each node must pass after a change. Even without them, every resource must be Ready,
          and no task may exceed its watchdog time or throw an exception.
        type: object
        properties:
          maxMissedCycles:
            type: integer
            minimum: 0
            description: >-
              The number of cycles that all tasks of a node together may miss during the soak time. By default, missed
              cycles are not checked.
          ports:
            description: The ports whose values must stay within limits during the soak time. A BOOL counts as 0 or 1.
            type: array
            maxItems: 100
            items:
              type: object
              required: [port]
              properties:
                port:
                  type: string
                  maxLength: 250
                  description: The name of the port, such as `Press1.Pressure`.
                min:
                  type: number
                  description: The lowest allowed value of the port. By default, there is no lower limit.
                max:
                  type: number
                  description: The highest allowed value of the port. By default, there is no upper limit.
      suspend:
        type: boolean
        default: false
        description: Set this to true to keep any more nodes from beginning a change.
  status:
    properties:
      revision: { type: string, description: The identifier of the change that is being rolled out. }
      phase:
        type: string
        enum: [Progressing, Completed, RolledBack, Undone]
        description: >-
          The state of the current change. `RolledBack` follows a breach of a health gate, and `Undone` follows
          `edgewright rollout undo`.
      wave:
        type: integer
        description: The number of the current wave, counted from 1.
      waveStartTime:
        type: string
        format: date-time
        description: The time at which the current wave began.
      waves:
        description: The waves of the current change.
        type: array
        items:
          type: object
          required: [size]
          properties:
            size: { type: integer, description: The number of nodes in the wave. }
            nodes:
              description: The names of the nodes that were picked for the wave, if it uses `count` or `percent`.
              type: array
              items: { type: string }
      rejectedPlans:
        description: >-
          The hashes of the plans of a change that was rolled back. The operator uses them to keep the change rolled
          back when nodes only join or leave.
        type: array
        items: { type: string }
      digests:
        description: >-
          The digests by which the operator recognises a new change. Taking access away updates the digests, but does
          not start a new revision.
        type: object
        required: [declared, apartFromAccess]
        properties:
          declared:
            type: string
            description: A digest of the nodes' plans, the waves and the health gates.
          apartFromAccess:
            type: string
            description: A digest of the plans, the waves and the health gates that leaves out who has access.
      breach:
        description: The breach of a health gate that caused the rollback.
        type: object
        required: [node, gate, value]
        properties:
          node: { type: string, description: The node that breached the gate. }
          gate:
            type: string
            description: The name of the gate, such as `maxMissedCycles`.
          value: { type: string, description: The value or the error that the node observed. }
$defs:
  clock:
    type: string
    pattern: '^([01][0-9]|2[0-3]):[0-5][0-9]$'
