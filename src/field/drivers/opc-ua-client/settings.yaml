description: Makes the node an OPC UA client, which subscribes to the inputs and writes the outputs of a server.
type: object
required: [url]
properties:
  url:
    type: string
    maxLength: 1024
    description: The address of the server, such as `opc.tcp://192.0.2.30:4840`. The default port is 4840.
  securityMode:
    type: string
    enum: [None, Sign, SignAndEncrypt]
    default: SignAndEncrypt
    description: >-
      How messages are protected. `Sign` prevents changes to them, and `SignAndEncrypt` also hides them. The node never
      falls back to a weaker mode.
  securityPolicy:
    type: string
    enum: [Aes256Sha256RsaPss, Aes128Sha256RsaOaep, Basic256Sha256, Basic256, Basic128Rsa15]
    description: >-
      The algorithms that sign and encrypt. By default, the node takes the strongest that the server offers, but never
      the outdated `Basic256` or `Basic128Rsa15`.
  trustStore: { $ref: 'common.yaml#/$defs/trustStore' }
  identityStore: { $ref: 'common.yaml#/$defs/identityStore' }
  loginSecret: { $ref: 'common.yaml#/$defs/loginSecret' }
