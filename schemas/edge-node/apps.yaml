properties:
  spec:
    properties:
      apps:
        description: >-
          What this node offers to PLCnext apps and container apps. An app whose requirements the node does not meet is
          refused.
        type: object
        properties:
          deviceType:
            type: string
            description: >-
              The device type that a PLCnext app must list in its `target`, such as `AXC F 2152`. By default, any target
              is accepted.
          firmwareVersion:
            type: string
            pattern: '^[0-9]+\.[0-9]+\.[0-9]+$'
            description: >-
              The firmware version that is compared with a PLCnext app's `minfirmware_version`, such as `23.0.0`. By
              default, any minimum version is accepted.
          services:
            description: >-
              The services that count as present on this node when an app's `plcnextservices` are checked. Defaults to
              `EHMI`, `DATALOGGER`, `IEC`, `OPCUA` and `FWM`.
            type: array
            items: { type: string }
          allowedHostPaths:
            description: >-
              The folders of the host that containers may mount, together with everything under them. Give absolute
              paths. By default, containers may mount no host folder.
            type: array
            items: { type: string, pattern: '^/' }
          interfaces:
            description: >-
              Maps each `firewallInterface` of a container app to a network interface of this node, such as `GREEN:
              eth1`. A `firewallInterface` that is not listed means all interfaces.
            type: object
            additionalProperties: { type: string, pattern: '^[A-Za-z0-9_.-]{1,15}$' }
          cpus:
            type: number
            minimum: 0
            description: >-
              The number of CPU cores that all containers together may request. Defaults to all cores of the node.
          memoryMb:
            type: integer
            minimum: 0
            description: >-
              The memory, in MiB, that all containers together may request. Defaults to three quarters of the node's
              memory.
          storageMb:
            type: integer
            minimum: 0
            description: >-
              The storage, in MiB, that all containers together may request. Defaults to three quarters of the node's
              disk.
