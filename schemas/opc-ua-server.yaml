title: OpcUaServer
description: The OPC UA endpoint of the selected nodes. A node has at most one.
x-edgewright:
  plural: opcuaservers
  shortNames: [uaserver]
  printerColumns:
    - { name: Port, type: integer, jsonPath: .spec.port }
  reasons:
    NoClientTrusted: The trust list is empty, so no client can open a secure channel.
    WeakSecurity: A policy without encryption, or a deprecated one, is on.
    AddressSpaceFull: There are more variables or alarms than the server shows.
properties:
  spec:
    description: The server.
    type: object
    default: {}
    properties:
      port: { type: integer, minimum: 1, maximum: 65535, default: 4840, description: Where it listens. }
      hostname:
        $ref: '#/$defs/host'
        description: The name in its endpoint URL and certificate. Without it, the address or name of the node's host.
      advertisedEndpoints:
        description: Further URLs at which clients reach it, as through a mapped port, such as `opc.tcp://gateway:14840`.
        type: array
        maxItems: 8
        items: { type: string, maxLength: 300 }
      portsToProvide:
        description: '`Flagged` are the ports with `opcua` in their `expose`.'
        type: string
        enum: [None, Flagged, All]
        default: Flagged
      namespaceIndex:
        description: The index of the ports' namespace, for clients that have it written into their NodeIds.
        type: integer
        minimum: 3
        maximum: 32
        default: 6
      securityPolicies:
        description: Each is offered with Sign and with SignAndEncrypt. `None` has neither, and no trust list applies to it.
        type: array
        minItems: 1
        maxItems: 6
        items:
          type: string
          enum: [None, Basic128Rsa15, Basic256, Basic256Sha256, Aes128Sha256RsaOaep, Aes256Sha256RsaPss]
        default: [Basic256Sha256, Aes128Sha256RsaOaep, Aes256Sha256RsaPss]
      anonymousAccess:
        description: What clients without a login may do.
        type: string
        enum: [None, Read, Write]
        default: None
      certificate:
        description: The server's own certificate.
        type: object
        default: {}
        properties:
          identityStore:
            description: A Secret with `tls.crt` and `tls.key`. Without it, the node signs a certificate itself.
            type: string
            minLength: 1
          alternativeNames:
            description: Further host names and addresses for the self-signed certificate, and for signing requests.
            type: array
            maxItems: 32
            items: { $ref: '#/$defs/host' }
          acceptPush:
            description: A Global Discovery Server may push a certificate and a trust list.
            type: boolean
            default: false
      trustStore:
        description: A Secret or ConfigMap with the certificates of clients or their authorities, and revocation lists, in PEM.
        type: string
        minLength: 1
      trustAllWhenEmpty:
        description: While the trust list is empty, every client certificate is admitted. Logins are checked all the same.
        type: boolean
        default: false
      maxSessions:
        { type: integer, minimum: 1, maximum: 1000, default: 50, description: Sessions that may be open at once. }
$defs:
  host: { type: string, maxLength: 253, pattern: '^[A-Za-z0-9_.:-]+$' }
