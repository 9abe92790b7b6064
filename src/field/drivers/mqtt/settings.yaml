description: >-
  Makes the node an MQTT client, which takes inputs from the messages of topics and publishes outputs to topics. An
  input is not live once it has had no message for the device's `timeout`, so raise that above its default of 1s.
type: object
required: [url]
properties:
  url:
    type: string
    description: >-
      The address of the broker, written as `mqtt://host:port`, or as `mqtts://host:port` for TLS. The default ports are
      1883 and 8883.
  loginSecret: { $ref: 'common.yaml#/$defs/loginSecret' }
  trustStore: { $ref: 'common.yaml#/$defs/trustStore' }
  identityStore: { $ref: 'common.yaml#/$defs/identityStore' }
  version:
    type: string
    enum: [v5, v3.1.1]
    description: The version of MQTT. By default, the node tries MQTT 5, and then 3.1.1 if the broker rejects that.
  retainedInputs:
    type: string
    enum: [accept, ignore]
    description: >-
      What inputs do with a retained message, whose age is unknown. With `accept`, which is the default, it counts as
      sent when the node first saw it. With `ignore`, only messages that are published while the node is connected count.
