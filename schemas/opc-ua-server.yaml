title: OpcUaServer
description: >-
  Runs an OPC UA server on the selected nodes, through which clients reach ports, alarms and history. A node can have at
  most one.
x-edgewright:
  plural: opcuaservers
  shortNames: [uaserver]
  printerColumns:
    - { name: Port, type: integer, jsonPath: .spec.port }
  reasons:
    NoClientTrusted: The trust list is empty, so no client can open a secure channel.
    WeakSecurity: '`securityPolicies` contains a policy that is deprecated or has no encryption.'
    AddressSpaceFull: >-
      The node has more variables or alarms than the server's limits, which are 20,000 variables and 1,000 alarms. The
      server does not show the rest.
properties:
  spec:
    description: The settings of the OPC UA server.
    type: object
    default: {}
    properties:
      port:
        type: integer
        minimum: 1
        maximum: 65535
        default: 4840
        description: The TCP port on which the server listens.
      hostname:
        $ref: '#/$defs/host'
        description: >-
          The host name in the server's endpoint URL and certificate. The default is the address or name of the node's
          host.
      advertisedEndpoints:
        description: >-
          Additional URLs at which clients reach the server, such as `opc.tcp://gateway:14840`. Use this if clients
          connect through port forwarding.
        type: array
        maxItems: 8
        items: { type: string, maxLength: 300 }
      portsToProvide:
        description: >-
          Which of the PLC's ports the server offers. `Flagged` means the ports that have `opcua` in their `expose` list.
        type: string
        enum: [None, Flagged, All]
        default: Flagged
      namespaceIndex:
        description: >-
          The index of the OPC UA namespace that holds the ports. Set it to match clients that have a fixed index in
          their NodeIds, such as the 6 in `ns=6`.
        type: integer
        minimum: 3
        maximum: 32
        default: 6
      securityPolicies:
        description: >-
          The security policies that clients can choose. Each is offered in the modes Sign and SignAndEncrypt. The
          policy `None` neither signs nor encrypts, and the trust list does not apply to it.
        type: array
        minItems: 1
        maxItems: 6
        items:
          type: string
          enum: [None, Basic128Rsa15, Basic256, Basic256Sha256, Aes128Sha256RsaOaep, Aes256Sha256RsaPss]
        default: [Basic256Sha256, Aes128Sha256RsaOaep, Aes256Sha256RsaPss]
      anonymousAccess:
        description: What clients may do without a login.
        type: string
        enum: [None, Read, Write]
        default: None
      certificate:
        description: >-
          Where the server gets its own certificate. By default, the node creates a self-signed certificate.
        type: object
        default: {}
        properties:
          identityStore:
            description: >-
              The name of a Secret that holds the server's certificate in `tls.crt` and its private key in `tls.key`. If
              it is not set, the node creates a self-signed certificate.
            type: string
            minLength: 1
          alternativeNames:
            description: >-
              Additional host names and IP addresses to put into the self-signed certificate and into certificate
              signing requests.
            type: array
            maxItems: 32
            items: { $ref: '#/$defs/host' }
          acceptPush:
            description: If true, a Global Discovery Server may push a certificate and a trust list to the server.
            type: boolean
            default: false
      trustStore:
        description: >-
          The name of a Secret or ConfigMap that says which clients to trust. It holds the certificates of clients or of
          their authorities, and any revocation lists, in PEM format.
        type: string
        minLength: 1
      trustAllWhenEmpty:
        description: >-
          If true, the server accepts every client certificate while the trust list is empty. It still checks logins.
        type: boolean
        default: false
      maxSessions:
        type: integer
        minimum: 1
        maximum: 1000
        default: 50
        description: The maximum number of client sessions that can be open at the same time.
$defs:
  host: { type: string, maxLength: 253, pattern: '^[A-Za-z0-9_.:-]+$' }
