properties:
  spec:
    properties:
      rebootOnWatchdog:
        description: >-
          Whether the `Watchdog` reaction of a SystemMonitor also reboots the host. Under `edgewright up`, the host is
          never rebooted.
        type: boolean
        default: false
