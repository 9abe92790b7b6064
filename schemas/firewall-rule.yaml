title: FirewallRule
description: One rule of the selected nodes' packet filter.
x-edgewright:
  plural: firewallrules
  shortNames: [fw]
  printerColumns:
    - { name: Direction, type: string, jsonPath: .spec.direction }
    - { name: Order, type: integer, jsonPath: .spec.order }
    - { name: Action, type: string, jsonPath: .spec.action }
  reasons:
    FirewallDisabled: The agent was started without `--firewall`.
    LockedOut: With these rules the node could not reach its hub, so it restored the ones before.
    RuleHidden: An earlier rule decides every packet that this one would.
    ForeignTables: Other nftables tables filter packets too. They are left alone.
required: [spec]
properties:
  spec:
    description: The packets, and what becomes of them. A field that is left out matches all.
    type: object
    required: [action]
    x-kubernetes-validations:
      - rule: "!(has(self.fromPort) || has(self.toPort)) || self.protocol in ['tcp', 'udp', 'udplite']"
        message: ports need protocol tcp, udp or udplite
    properties:
      direction: { type: string, enum: [input, output], default: input, description: To the node or from it. }
      order: { type: integer, format: int32, default: 1000, description: Lower ones come first; then by name. }
      action: { type: string, enum: [accept, drop, reject, continue], description: '`continue` only counts.' }
      interface: { type: string, pattern: '^[A-Za-z0-9_.-]{1,15}$', description: A network interface. }
      protocol:
        { type: string, enum: [all, tcp, udp, udplite, icmp], default: all, description: '`icmp` is also ICMPv6.' }
      fromIp:
        {
          $ref: '#/$defs/addresses',
          description: 'Source addresses, networks and ranges of IPv4 or IPv6, joined by commas.',
        }
      toIp: { $ref: '#/$defs/addresses', description: The same for the destination. }
      fromPort: { $ref: '#/$defs/ports', description: 'Source ports and ranges, such as `80,8000-8080`.' }
      toPort: { $ref: '#/$defs/ports', description: The same for the destination. }
      rateLimit:
        description: The rule matches only up to this rate, so follow it with one that drops the rest.
        type: object
        required: [packets]
        properties:
          packets: { type: integer, minimum: 1, description: 'New connections, or packets outside of one.' }
          per: { type: string, enum: [second, minute, hour], default: second, description: In this time. }
          burst: { type: integer, minimum: 1, default: 5, description: How many may come at once. }
      comment: { type: string, maxLength: 100, description: Shown by `nft list ruleset`. }
$defs:
  addresses: { type: string, maxLength: 4096 }
  ports: { x-kubernetes-int-or-string: true }
