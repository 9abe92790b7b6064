title: Machine
description: >-
  A long-running TypeScript service that runs in the sandbox of a node, with HTTP routes, storage and cron jobs.
x-edgewright:
  plural: machines
  shortNames: [ewm]
  reasons:
    BootstrapFailed: >-
      The code or one of its `bootstrap` functions threw an error or did not finish in time. The previous version keeps
      serving.
properties:
  spec:
    description: The code of the Machine, its environments, and what it may access.
    type: object
    x-kubernetes-validations:
      - rule: has(self.source) != has(self.sourceFrom)
        message: set exactly one of source and sourceFrom
    properties:
      source:
        $ref: 'common.yaml#/$defs/source'
        description: >-
          The code of the Machine, in TypeScript. Set either this field or `sourceFrom`. A cron job in the code that has
          both a day of the month and a weekday runs only when both match, unlike in classic cron. For example, `0 6 1-7
          * 1` runs only on the first Monday of a month.
      sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      environments:
        description: >-
          The environments in which the Machine runs. Each has its own isolate, variables, secrets and data. By default
          only `production` runs.
        type: object
        default: { production: {} }
        minProperties: 1
        properties:
          development:
            $ref: '#/$defs/environment'
            description: >-
              Runs the Machine in the `development` environment, with its routes under
              `/v1/machine/{name}/development/call/`.
          sandbox:
            $ref: '#/$defs/environment'
            description: >-
              Runs the Machine in the `sandbox` environment, with its routes under `/v1/machine/{name}/sandbox/call/`.
          production:
            $ref: '#/$defs/environment'
            description: >-
              Runs the Machine in the `production` environment, with its routes under
              `/v1/machine/{name}/production/call/`.
      plcAccess: { $ref: 'common.yaml#/$defs/plcAccess' }
      permissions:
        description: >-
          The permissions that `$sdk` has in this Machine, such as `read component::batches`. Routes need no login, so
          `$sdk` always acts as the Machine and never as the caller. By default it has no permissions.
        type: array
        items: { type: string }
      network:
        description: The network addresses that the code may reach in addition to ordinary HTTP servers.
        type: object
        properties:
          allow:
            description: >-
              The loopback and link-local targets that `fetch` may reach. All others of that sort are refused. Give a
              host name, an address or a CIDR range, with an optional port, such as `127.0.0.1:8086`.
            type: array
            items: { type: string }
          sockets:
            description: >-
              The addresses that `net.connect` may reach. All others are refused. Write each as `tcp://host:port`,
              `tls://host:port`, `udp://host:port` or `unix:///path`.
            type: array
            items: { type: string }
      limits:
        description: The memory, time and size limits of the Machine. They apply to each environment separately.
        type: object
        default: {}
        properties:
          memoryMb:
            type: integer
            minimum: 16
            maximum: 1024
            default: 128
            description: >-
              The memory limit of one environment's isolate, in MB. If the code exceeds it, the open calls fail and the
              Machine restarts.
          timeout:
            $ref: 'common.yaml#/$defs/duration'
            default: 30s
            description: >-
              The timeout for a route, a cron job, `bootstrap` or a database query. It can be from `10ms` to `10m`.
          blobMb:
            type: integer
            minimum: 1
            default: 256
            description: The maximum total size of the files in one request or in one response to `fetch`, in MB.
          storageMb:
            type: integer
            minimum: 1
            default: 1024
            description: >-
              The maximum total size of the values in `storage`, in MB. The `database` has a separate limit of the same
              size.
      deletionPolicy:
        description: >-
          What happens to the storage, blobs and database when the Machine is removed from a node. `Retain` leaves them
          on the node. `Delete` moves them to the node's trash.
        type: string
        enum: [Retain, Delete]
        default: Retain
$defs:
  environment:
    type: object
    properties:
      variables:
        description: >-
          The values that the code reads from the global `variables` in this environment. A value can be any JSON.
        type: object
        x-kubernetes-preserve-unknown-fields: true
      secrets:
        description: >-
          The secrets of this environment. Each entry maps a name that the code passes to `getSecret` to a key of a
          Secret.
        type: object
        additionalProperties:
          $ref: 'common.yaml#/$defs/keyRef'
          description: The Secret and the key that hold the value.
