properties:
  spec:
    properties:
      rebootOnWatchdog:
        description: A SystemMonitor's `Watchdog` reaction also reboots the host. Never under `edgewright up`.
        type: boolean
        default: false
