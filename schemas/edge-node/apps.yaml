properties:
  spec:
    properties:
      apps:
        description: What the node offers to PLCnext apps and container apps.
        type: object
        properties:
          deviceType:
            {
              type: string,
              description: 'What an app must list as its `target`, such as `AXC F 2152`. Without it, any.',
            }
          firmwareVersion:
            type: string
            pattern: '^[0-9]+\.[0-9]+\.[0-9]+$'
            description: What `minfirmware_version` is compared with. Without it, any.
          services:
            description: The services that count as present for `plcnextservices`. Without it `EHMI`, `DATALOGGER`, `IEC`, `OPCUA` and `FWM`.
            type: array
            items: { type: string }
          allowedHostPaths:
            description: The folders under which containers may mount from the host.
            type: array
            items: { type: string, pattern: '^/' }
          interfaces:
            description: 'The network interface for each `firewallInterface`, such as `GREEN: eth1`. One that is not named stands for all.'
            type: object
            additionalProperties: { type: string, pattern: '^[A-Za-z0-9_.-]{1,15}$' }
          cpus:
            { type: number, minimum: 0, description: Cores that all containers together may ask for. Without it all. }
          memoryMb: { type: integer, minimum: 0, description: The same for memory. Without it three quarters. }
          storageMb:
            { type: integer, minimum: 0, description: The same for storage. Without it three quarters of the disk. }
