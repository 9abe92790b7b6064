title: Rollout
description: Governs how changes reach the nodes that it selects, in waves that undo themselves.
x-edgewright:
  plural: rollouts
  shortNames: [ro]
  runsOnNodes: false
  printerColumns:
    - { name: Phase, type: string, jsonPath: .status.phase }
    - { name: Wave, type: integer, jsonPath: .status.wave }
  reasons:
    Completed: Every wave has passed.
    AwaitingRollout: A Rollout has not let this generation reach some nodes yet.
    RolledBack: A node breached a health gate, or the change was undone. It is not tried again until something changes.
    OutsideWindow: The next nodes wait for a maintenance window.
properties:
  spec:
    description: The waves and their gates.
    type: object
    default: {}
    properties:
      nodeSelector:
        $ref: 'common.yaml#/$defs/nodeSelector'
        description: The nodes that it governs; without it, all. Of several Rollouts, the first by name governs a node.
      waves:
        description: In order. Each takes from the nodes that are left. All that remain form a last wave.
        type: array
        maxItems: 50
        items:
          type: object
          x-kubernetes-validations:
            - rule: '(has(self.nodeSelector) ? 1 : 0) + (has(self.count) ? 1 : 0) + (has(self.percent) ? 1 : 0) == 1'
              message: set exactly one of nodeSelector, count and percent
          properties:
            nodeSelector: { $ref: 'common.yaml#/$defs/nodeSelector', description: The nodes with these labels. }
            count:
              {
                type: integer,
                minimum: 1,
                description: 'This many of the connected nodes that the change affects, by name.',
              }
            percent: { type: integer, minimum: 1, maximum: 100, description: 'This share of those nodes, rounded up.' }
      soakTime:
        $ref: 'common.yaml#/$defs/duration'
        default: 1m
        description: How long each node must stay within the health gates before its wave passes.
      timeout:
        $ref: 'common.yaml#/$defs/duration'
        default: 10m
        description: How long a node may take to run everything, and how long a wave waits for an offline node.
      maintenanceWindows:
        description: A node begins a change only within one of these. Without any, at any time.
        type: array
        maxItems: 50
        items:
          type: object
          required: [start, end]
          properties:
            days:
              description: The days on which it opens; without them, every day.
              type: array
              items: { type: string, enum: [Mon, Tue, Wed, Thu, Fri, Sat, Sun] }
            start: { $ref: '#/$defs/clock', description: 'When it opens, such as `22:00`.' }
            end: { $ref: '#/$defs/clock', description: When it closes; on the next day unless this is after `start`. }
            timeZone: { type: string, default: UTC, description: 'Such as `Europe/Berlin`.' }
      safeStatePort:
        type: string
        maxLength: 1024
        description: A BOOL port that must be true on the node at the moment of the swap, while its PLC runs.
      healthGates:
        description: Besides these, every resource must be Ready, and no task may hit its watchdog or throw.
        type: object
        properties:
          maxMissedCycles:
            { type: integer, minimum: 0, description: Cycles that all tasks together may miss during the soak. }
          ports:
            description: Ports that must stay within bounds during the soak. A BOOL counts as 0 or 1.
            type: array
            maxItems: 100
            items:
              type: object
              required: [port]
              properties:
                port: { type: string, maxLength: 250, description: The port. }
                min: { type: number, description: Its lowest good value. }
                max: { type: number, description: Its highest good value. }
      suspend: { type: boolean, default: false, description: No further node begins a change. }
  status:
    properties:
      revision: { type: string, description: Names the change that is being rolled out. }
      phase: { type: string, enum: [Progressing, Completed, RolledBack, Undone], description: How that change stands. }
      wave: { type: integer, description: 'The present wave, counted from 1.' }
      waveStartTime: { type: string, format: date-time, description: When it began. }
      waves:
        description: The waves of this change.
        type: array
        items:
          type: object
          required: [size]
          properties:
            size: { type: integer, description: How many nodes it has. }
            nodes:
              description: The nodes that were picked for a wave by count or percent.
              type: array
              items: { type: string }
      rejectedPlans:
        description: The plans of a change that was taken back. It stays back while nodes only come and go.
        type: array
        items: { type: string }
      digests:
        description: What the revision stands for. Taking access away changes this, and not the revision.
        type: object
        required: [declared, apartFromAccess]
        properties:
          declared: { type: string, description: 'Of the plans, the waves and the gates.' }
          apartFromAccess: { type: string, description: 'Of the same, without who may get in.' }
      breach:
        description: Why the wave returned.
        type: object
        required: [node, gate, value]
        properties:
          node: { type: string, description: The node. }
          gate: { type: string, description: The gate that it breached. }
          value: { type: string, description: What it saw. }
$defs:
  clock:
    type: string
    pattern: '^([01][0-9]|2[0-3]):[0-5][0-9]$'
