title: Machine
description: A long-lived TypeScript sandbox with HTTP routes, storage and cron jobs.
x-edgewright:
  plural: machines
  shortNames: [ewm]
  reasons:
    BootstrapFailed: The code or its `bootstrap` function threw or did not finish. The version before keeps serving.
properties:
  spec:
    description: The code, its environments and what it may reach.
    type: object
    x-kubernetes-validations:
      - rule: has(self.source) != has(self.sourceFrom)
        message: set exactly one of source and sourceFrom
    properties:
      source: { $ref: 'common.yaml#/$defs/source', description: The code in TypeScript. }
      sourceFrom: { $ref: 'common.yaml#/$defs/sourceFrom' }
      environments:
        description: The environments that run. Each has its own isolate, variables, secrets and data.
        type: object
        default: { production: {} }
        minProperties: 1
        properties:
          development: { $ref: '#/$defs/environment', description: Served under `/development/`. }
          sandbox: { $ref: '#/$defs/environment', description: Served under `/sandbox/`. }
          production: { $ref: '#/$defs/environment', description: Served under `/production/`. }
      plcAccess: { $ref: 'common.yaml#/$defs/plcAccess' }
      permissions:
        description: What `$sdk` may do. Routes are open to everyone, so it acts as the Machine and not as a caller.
        type: array
        items: { type: string }
      network:
        description: What the code may reach beyond ordinary HTTP.
        type: object
        properties:
          allow:
            description: >-
              Loopback and link-local targets that `fetch` may reach, as a host name, address or CIDR range with an
              optional port, such as `127.0.0.1:8086`.
            type: array
            items: { type: string }
          sockets:
            description: >-
              The only addresses that `net.connect` may reach, as `tcp://host:port`, `tls://host:port`,
              `udp://host:port` or `unix:///path`.
            type: array
            items: { type: string }
      limits:
        description: What one environment may use.
        type: object
        default: {}
        properties:
          memoryMb: { type: integer, minimum: 16, maximum: 1024, default: 128, description: Memory of the isolate. }
          timeout:
            $ref: 'common.yaml#/$defs/duration'
            default: 30s
            description: The longest that a route, a cron job, `bootstrap` or a query may take; from 10ms to 10m.
          blobMb:
            {
              type: integer,
              minimum: 1,
              default: 256,
              description: Size of the files in one request or one fetched answer.,
            }
          storageMb:
            type: integer
            minimum: 1
            default: 1024
            description: Size of the values in `storage`, and again of the `database`.
      deletionPolicy:
        description: Whether storage, blobs and the database stay on the node when the Machine leaves it, or go to the node's trash.
        type: string
        enum: [Retain, Delete]
        default: Retain
$defs:
  environment:
    type: object
    properties:
      variables:
        description: The global `variables`. Values may be any JSON.
        type: object
        x-kubernetes-preserve-unknown-fields: true
      secrets:
        description: What `getSecret` answers, by name.
        type: object
        additionalProperties: { $ref: 'common.yaml#/$defs/keyRef', description: A key of a Secret. }
