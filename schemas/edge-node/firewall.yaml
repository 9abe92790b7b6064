properties:
  spec:
    properties:
      firewall:
        description: >-
          The firewall settings that apply in addition to the node's FirewallRules. Loopback traffic and established
          connections are always allowed.
        type: object
        properties:
          inputPolicy:
            $ref: '#/$defs/policy'
            description: What happens to an incoming packet that no rule decides.
          outputPolicy:
            $ref: '#/$defs/policy'
            description: What happens to an outgoing packet that no rule decides.
          incomingIcmp: { type: boolean, default: true, description: Whether other hosts may ping the node. }
          outgoingIcmp: { type: boolean, default: true, description: Whether the node may ping other hosts. }
          basicRules:
            description: >-
              The actions for incoming packets of common services. These rules are checked before all FirewallRules. A
              service that is not listed gets no rule.
            type: object
            properties:
              ntp:
                $ref: '#/$defs/action'
                description: The action for incoming NTP packets, on UDP port 123.
              ssh:
                $ref: '#/$defs/action'
                description: The action for incoming SSH packets, on TCP port 22.
              http:
                $ref: '#/$defs/action'
                description: The action for incoming HTTP packets, on TCP port 80.
              https:
                $ref: '#/$defs/action'
                description: >-
                  The action for incoming HTTPS packets, on TCP port 443 and on the port of the node's gateway.
              opcUa:
                $ref: '#/$defs/action'
                description: The action for incoming OPC UA packets, on TCP port 4840.
              snmp:
                $ref: '#/$defs/action'
                description: The action for incoming SNMP packets, on UDP and TCP port 161.
              profinet:
                $ref: '#/$defs/action'
                description: The action for incoming PROFINET packets, on UDP ports 34962 to 34964.
          confirmTimeout:
            $ref: 'common.yaml#/$defs/duration'
            default: 15s
            description: >-
              The time within which the node must open a new connection to the hub after it loads new firewall rules. If
              it cannot, it rolls back to the previous rules.
      gateway:
        description: The settings of the gateway, which is the node's HTTPS server.
        type: object
        required: [identityStore]
        properties:
          identityStore:
            type: string
            description: >-
              The name of a Secret with the gateway's certificate in `tls.crt` and its private key in `tls.key`. It
              replaces the default self-signed certificate.
$defs:
  policy: { type: string, enum: [accept, drop], default: accept }
  action: { type: string, enum: [accept, drop, reject, continue] }
