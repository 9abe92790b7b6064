title: MqttPublisher
description: >-
  Sends the values of PLC ports and the states of alarms to an MQTT broker whenever they change, as JSON or as
  Sparkplug B.
x-edgewright:
  plural: mqttpublishers
  shortNames: [mqttpub]
  printerColumns:
    - { name: Broker, type: string, jsonPath: .spec.url }
  reasons:
    BrokerLost: >-
      The node cannot reach the broker, or the broker refuses it. The node buffers the changes and keeps trying. The
      message gives the cause.
    BrokerTooSlow: The changes come faster than the broker or the network takes them, so the buffer is growing.
    PrimaryHostOffline: The Sparkplug primary host is not online. The node buffers the changes until it is.
    CatchingUp: The broker is back, and the node is still delivering what it has buffered. This is a warning.
    ValuesDropped: >-
      Some changes were lost, because the buffer or the disk was full, or a file of the buffer was damaged. This warning
      gives their number, and stays for 24 hours.
    CommandsUnavailable: The broker does not let the node subscribe to its commands. This is a warning.
    InsecureConnection: The password is sent without TLS. This is a warning.
    DiskFull: The node's disk has no room for the buffer. Buffering resumes by itself when there is room again.
    WriteFailed: The node cannot write the buffer, and keeps retrying. The message gives the cause.
    VariableMissing: The control project that runs on the node lacks a variable. All other variables are published.
properties:
  spec:
    description: Which ports to publish, to which broker, and in which format.
    type: object
    required: [url]
    x-kubernetes-validations:
      - rule: '!(has(self.topic) && has(self.sparkplug))'
        message: set only one of topic and sparkplug, since Sparkplug has topics of its own
    properties:
      url:
        description: The address of the broker, such as `mqtt://10.0.0.5:1883`, or `mqtts://broker.example.org` for TLS.
        type: string
        maxLength: 300
      loginSecret: { $ref: 'common.yaml#/$defs/loginSecret' }
      trustStore: { $ref: 'common.yaml#/$defs/trustStore' }
      identityStore: { $ref: 'common.yaml#/$defs/identityStore' }
      clientId:
        description: >-
          The MQTT client id, which must differ from node to node. The default is
          `edgewright_<namespace>_<node>_<metadata.name>`.
        type: string
        minLength: 1
        maxLength: 256
      timeout:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          How long the broker may take to confirm a message, from 1s to 10m. After that, the broker counts as lost.
        default: 10s
      topic:
        description: >-
          The first levels of the topics for JSON. The node adds its own name, and then `values`, `alarms` or `status`.
          The default is `edgewright/<namespace>/<metadata.name>`.
        type: string
        minLength: 1
        maxLength: 512
      sparkplug:
        description: If this is set, the node publishes Sparkplug B instead of JSON.
        type: object
        required: [group]
        properties:
          group:
            $ref: '#/$defs/id'
            description: The Sparkplug group id.
          edgeNode:
            $ref: '#/$defs/id'
            description: >-
              The Sparkplug edge node id, which must differ from node to node. The default is the name of the node.
          primaryHost:
            $ref: '#/$defs/id'
            description: >-
              The id of the primary host application. If it is set, the node publishes only while the STATE message of
              that host says that it is online, and buffers the changes otherwise.
      variables:
        description: >-
          The ports, struct members and array elements to publish. In a pattern such as `meter.*`, the `*` matches any
          text.
        type: array
        maxItems: 2000
        items: { type: string, minLength: 1, maxLength: 512 }
      alarms:
        description: If true, the node also publishes each change of an alarm.
        type: boolean
        default: true
      interval:
        $ref: 'common.yaml#/$defs/duration'
        description: How often the node looks for changed values, from 10ms to 1h.
        default: 1s
      deadband:
        description: >-
          A number is sent only if it differs by more than this from the value that was last sent. It does not apply to
          bit strings such as WORD, or to characters.
        type: number
        minimum: 0
        default: 0
      deadbands:
        description: Deadbands for single variables, in place of `deadband`. The first entry that matches a variable counts.
        type: array
        maxItems: 200
        items:
          type: object
          required: [variable, deadband]
          properties:
            variable:
              description: A port, a struct member, an array element or a pattern.
              type: string
              minLength: 1
              maxLength: 512
            deadband:
              description: The deadband of the variables that match, in their own unit.
              type: number
              minimum: 0
      writable:
        description: >-
          The ports, struct members, array elements or patterns that commands from the broker may write. They are
          published too. By default, every command is refused.
        type: array
        maxItems: 200
        items: { type: string, minLength: 1, maxLength: 512 }
      maxCommandAge:
        $ref: 'common.yaml#/$defs/duration'
        description: >-
          A command is refused if it carries a time that is further than this from the node's clock. Set `0s` to turn
          this check off on a node whose clock is not set.
        default: 1m
      buffer:
        description: The buffer on the node's disk, which holds the changes while the broker is away.
        type: object
        default: {}
        properties:
          maxBytes:
            description: >-
              The most bytes that the buffer may take. When it is full, the oldest changes are dropped and counted. With
              0, no change is written to the disk.
            type: integer
            format: int64
            minimum: 0
            maximum: 10000000000
            default: 50000000
      deletionPolicy:
        $ref: 'common.yaml#/$defs/deletionPolicy'
$defs:
  id:
    type: string
    minLength: 1
    maxLength: 128
