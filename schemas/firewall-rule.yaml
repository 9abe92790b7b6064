title: FirewallRule
description: One rule in the packet filter (nftables) of the selected nodes.
x-edgewright:
  plural: firewallrules
  shortNames: [fw]
  printerColumns:
    - { name: Direction, type: string, jsonPath: .spec.direction }
    - { name: Order, type: integer, jsonPath: .spec.order }
    - { name: Action, type: string, jsonPath: .spec.action }
  reasons:
    FirewallDisabled: The rule is not loaded, because the node's agent was started without `--firewall`.
    LockedOut: The node could not reach its hub with the new rules, so it rolled back to the previous rules.
    RuleHidden: This rule has no effect, because an earlier rule already decides every packet that it would match.
    ForeignTables: >-
      Other nftables tables on the node also filter packets, and a packet must pass all of them. The agent does not
      change those tables.
required: [spec]
properties:
  spec:
    description: >-
      Which packets the rule matches, and what happens to them. If you leave out an address, a port, the interface or
      the protocol, the rule matches any.
    type: object
    required: [action]
    x-kubernetes-validations:
      - rule: "!(has(self.fromPort) || has(self.toPort)) || self.protocol in ['tcp', 'udp', 'udplite']"
        message: ports need protocol tcp, udp or udplite
    properties:
      direction:
        type: string
        enum: [input, output]
        default: input
        description: >-
          Whether the rule applies to packets that arrive at the node (`input`) or to packets that the node sends
          (`output`).
      order:
        type: integer
        format: int32
        default: 1000
        description: >-
          The position of the rule. A rule with a lower number is checked first. Rules with the same number are sorted
          by name.
      action:
        type: string
        enum: [accept, drop, reject, continue]
        description: >-
          What happens to a matching packet. `accept` lets it pass, `drop` discards it silently, and `reject` discards
          it and tells the sender. `continue` only counts the packet, and goes on to the next rule.
      interface:
        type: string
        pattern: '^[A-Za-z0-9_.-]{1,15}$'
        description: >-
          The network interface that the packet arrives on or leaves by, such as `eth1`. Without this field, the rule
          matches all interfaces.
      protocol:
        type: string
        enum: [all, tcp, udp, udplite, icmp]
        default: all
        description: The protocol that the rule matches. `icmp` also matches ICMPv6.
      fromIp:
        $ref: '#/$defs/addresses'
        description: >-
          The source addresses to match, in IPv4 or IPv6. List addresses, networks and ranges with commas between them,
          such as `192.0.2.0/24, 2001:db8::/64`. Without this field, any source matches.
      toIp:
        $ref: '#/$defs/addresses'
        description: >-
          The destination addresses to match, in IPv4 or IPv6. List addresses, networks and ranges with commas between
          them, such as `192.0.2.10, 198.51.100.0/24`. Without this field, any destination matches.
      fromPort:
        $ref: '#/$defs/ports'
        description: >-
          The source ports and port ranges to match, such as `80,8000-8080`. The protocol must be `tcp`, `udp` or
          `udplite`. Without this field, any port matches.
      toPort:
        $ref: '#/$defs/ports'
        description: >-
          The destination ports and port ranges to match, such as `502` or `80,8000-8080`. The protocol must be `tcp`,
          `udp` or `udplite`. Without this field, any port matches.
      rateLimit:
        description: >-
          Makes the rule match only up to a given rate. Packets above that rate go on to the next rule, so add a later
          rule that drops them.
        type: object
        required: [packets]
        properties:
          packets:
            type: integer
            minimum: 1
            description: >-
              How many packets the rule matches in each period. Only new connections and packets outside an established
              connection count.
          per:
            type: string
            enum: [second, minute, hour]
            default: second
            description: The period that `packets` applies to.
          burst:
            type: integer
            minimum: 1
            default: 5
            description: How many packets may arrive at once before the rate limit applies.
      comment:
        type: string
        maxLength: 100
        description: A note about the rule. `nft list ruleset` shows it on the node.
$defs:
  addresses: { type: string, maxLength: 4096 }
  ports: { x-kubernetes-int-or-string: true }
