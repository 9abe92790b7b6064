title: SystemMonitor
description: >-
  Thresholds for a node's CPU load, memory use and disk space, and what the node does when one is exceeded.
x-edgewright:
  plural: systemmonitors
  shortNames: [sysmon]
  reasons:
    NoSuchCore: A threshold names a CPU core that the node does not have. The other thresholds still apply.
properties:
  spec:
    description: >-
      Changes and additions to the built-in thresholds. An entry with the name of a built-in threshold changes only the
      fields that it sets. An entry with any other name adds a threshold.
    type: object
    default: {}
    properties:
      cpuLoad:
        description: The thresholds for CPU load.
        type: array
        maxItems: 32
        items:
          type: object
          required: [name]
          properties:
            name: &name
              description: >-
                The name of the threshold, which appears in notifications, conditions and diagnostic folders. Use a
                built-in name to change that threshold, or a new name to add one.
              type: string
              maxLength: 64
              pattern: '^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$'
            cpu:
              description: >-
                The CPU core to watch, counted from 1. Use 0 for all cores together, or -1 for the busiest core. The
                default is -1.
              type: integer
              minimum: -1
            priolevel:
              description: >-
                Which threads count as load. 0 counts all threads, 1 counts real-time threads, and 2 counts real-time
                threads with priority 50 and above. The default for a new threshold is 0.
              type: integer
              enum: [0, 1, 2]
            upperThresh: &upperThresh
              description: >-
                The upper limit, in percent. The threshold fires when the load stays above it for `upperDur`. A new
                threshold must set this field.
              type: number
              minimum: 0
              maximum: 100
            lowerThresh: &lowerThresh
              description: >-
                The lower limit, in percent. The threshold recovers when the load stays below it for `lowerDur`. The
                default for a new threshold is its `upperThresh`.
              type: number
              minimum: 0
              maximum: 100
            upperDur: &upperDur
              $ref: 'common.yaml#/$defs/duration'
              description: >-
                How long the load must stay above `upperThresh` before the threshold fires. The default for a new
                threshold is `1s`.
            lowerDur: &lowerDur
              $ref: 'common.yaml#/$defs/duration'
              description: >-
                How long the load must stay below `lowerThresh` before the threshold recovers. The default for a new
                threshold is `60s`.
            reaction: &reaction
              description: >-
                What the node does when the threshold fires. `Warning` only reports it. `Watchdog` stops the PLC and
                restarts the runtime. `None` turns the threshold off. The default for a new threshold is `Warning`.
              type: string
              enum: [Warning, Watchdog, None]
            diagSetName: &diagSetName
              description: >-
                The name of the diagnostic set to collect when the threshold fires, such as `standard`. The default for
                a new threshold is `disabled`.
              type: string
              maxLength: 64
      memLoad:
        description: The thresholds for memory use and disk space.
        type: array
        maxItems: 32
        items:
          type: object
          required: [name]
          properties:
            name: *name
            mem:
              description: >-
                What the threshold watches. `Ram` is the memory, and `OFs` is the file system that holds the agent's
                data. The default for a new threshold is `Ram`.
              type: string
              enum: [Ram, OFs]
            upperThresh: *upperThresh
            lowerThresh: *lowerThresh
            upperDur: *upperDur
            lowerDur: *lowerDur
            reaction: *reaction
            diagSetName: *diagSetName
      diagnosticSets:
        description: >-
          Named sets that say what the node writes to a diagnostic folder when a threshold fires. A set that collects
          nothing creates no folder.
        type: array
        maxItems: 32
        items:
          type: object
          required: [name]
          properties:
            name:
              type: string
              minLength: 1
              maxLength: 64
              description: The name of the set. A threshold refers to it in `diagSetName`.
            collectLogs:
              type: boolean
              description: >-
                Whether to collect recent notifications, the logs of workloads in the sandbox, and all metrics.
            ramLoads:
              type: boolean
              description: Whether to collect the kernel's memory statistics and a list of the largest processes.
            cpuLoads:
              type: boolean
              description: Whether to collect the load of each core and a list of the busiest threads.
      reserveFileSizeInPercent:
        description: >-
          The size of the reserve file, in percent of the file system. The node deletes this file to free space when the
          disk is full. Use 0 for no reserve file. The default is 12 percent, but at most 64 MB.
        type: integer
        minimum: 0
        maximum: 50
