title: SystemMonitor
description: Thresholds for a node's CPU, RAM and file system, and what happens when one is crossed.
x-edgewright:
  plural: systemmonitors
  shortNames: [sysmon]
  reasons:
    NoSuchCore: A threshold names a core that the node does not have. The other thresholds apply.
properties:
  spec:
    description: Changes to the built-in thresholds. An entry with a built-in name changes only the fields that it sets.
    type: object
    default: {}
    properties:
      cpuLoad:
        description: Thresholds for the CPU.
        type: array
        maxItems: 32
        items:
          type: object
          required: [name]
          properties:
            name: &name
              description: Names the threshold in notifications, conditions and diagnostic folders.
              type: string
              maxLength: 64
              pattern: '^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$'
            cpu:
              description: A core, counted from 1; 0 for all cores together; -1, if unset, for the busiest core.
              type: integer
              minimum: -1
            priolevel:
              description: 0, if unset, counts all load; 1 real-time threads; 2 real-time threads of priority 50 and above.
              type: integer
              enum: [0, 1, 2]
            upperThresh: &upperThresh
              description: The reaction follows when the load stays above this percentage. A new name needs it.
              type: number
              minimum: 0
              maximum: 100
            lowerThresh: &lowerThresh
              description: It is over when the load stays below this percentage. For a new name, `upperThresh` if unset.
              type: number
              minimum: 0
              maximum: 100
            upperDur: &upperDur
              $ref: 'common.yaml#/$defs/duration'
              description: How long the load must stay above `upperThresh`. For a new name, `1s` if unset.
            lowerDur: &lowerDur
              $ref: 'common.yaml#/$defs/duration'
              description: How long the load must stay below `lowerThresh`. For a new name, `60s` if unset.
            reaction: &reaction
              description: '`Watchdog` stops the PLC and restarts the runtime; `None` turns the threshold off. For a new name, `Warning` if unset.'
              type: string
              enum: [Warning, Watchdog, None]
            diagSetName: &diagSetName
              description: The diagnostic set to collect. For a new name, `disabled` if unset.
              type: string
              maxLength: 64
      memLoad:
        description: Thresholds for RAM and for the file system.
        type: array
        maxItems: 32
        items:
          type: object
          required: [name]
          properties:
            name: *name
            mem:
              description: "`Ram`, if unset, or `OFs` for the file system that holds the agent's data."
              type: string
              enum: [Ram, OFs]
            upperThresh: *upperThresh
            lowerThresh: *lowerThresh
            upperDur: *upperDur
            lowerDur: *lowerDur
            reaction: *reaction
            diagSetName: *diagSetName
      diagnosticSets:
        description: What goes into a diagnostic folder. A set that collects nothing makes no folder.
        type: array
        maxItems: 32
        items:
          type: object
          required: [name]
          properties:
            name: { type: string, minLength: 1, maxLength: 64, description: What `diagSetName` refers to. }
            collectLogs: { type: boolean, description: "Recent notifications, the workloads' logs and all metrics." }
            ramLoads: { type: boolean, description: "The kernel's memory figures and the largest processes." }
            cpuLoads: { type: boolean, description: The load of each core and the busiest threads. }
      reserveFileSizeInPercent:
        description: Size of the reserve file, as a share of the file system; 0 for none. If unset, 12 but at most 64 MB.
        type: integer
        minimum: 0
        maximum: 50
