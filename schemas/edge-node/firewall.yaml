properties:
  spec:
    properties:
      firewall:
        description: What surrounds the FirewallRules. Loopback and established connections always pass.
        type: object
        properties:
          inputPolicy: { $ref: '#/$defs/policy', description: For incoming packets that no rule decides. }
          outputPolicy: { $ref: '#/$defs/policy', description: For outgoing packets that no rule decides. }
          incomingIcmp: { type: boolean, default: true, description: Whether others may ping the node. }
          outgoingIcmp: { type: boolean, default: true, description: Whether the node may ping others. }
          basicRules:
            description: Incoming packets of common services. They come before all FirewallRules.
            type: object
            properties:
              ntp: { $ref: '#/$defs/action', description: UDP 123. }
              ssh: { $ref: '#/$defs/action', description: TCP 22. }
              http: { $ref: '#/$defs/action', description: TCP 80. }
              https: { $ref: '#/$defs/action', description: "TCP 443, and the gateway's own port." }
              opcUa: { $ref: '#/$defs/action', description: TCP 4840. }
              snmp: { $ref: '#/$defs/action', description: UDP and TCP 161. }
              profinet: { $ref: '#/$defs/action', description: UDP 34962 to 34964. }
          confirmTimeout:
            $ref: 'common.yaml#/$defs/duration'
            default: 15s
            description: New rules are taken back unless a new connection reaches the hub within this time.
      gateway:
        description: The node's HTTPS listener.
        type: object
        required: [identityStore]
        properties:
          identityStore:
            {
              type: string,
              description: 'A Secret with `tls.crt` and `tls.key`, in place of the self-signed certificate.',
            }
$defs:
  policy: { type: string, enum: [accept, drop], default: accept }
  action: { type: string, enum: [accept, drop, reject, continue] }
