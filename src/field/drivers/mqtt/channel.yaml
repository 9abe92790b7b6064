properties:
  topic:
    type: string
    description: For `mqtt`, the topic from which an input is taken or to which an output is published, without wildcards.
  jsonPointer:
    type: string
    description: >-
      For `mqtt`, the place of the value in a JSON message, such as `/celsius` or `/phases/0/volts`. Without it, the
      whole message is the value, as plain text. Outputs that share a topic are sent together as one JSON document.
  trueText:
    type: string
    minLength: 1
    description: >-
      For a BOOL channel of `mqtt`, the text that stands for true, such as `'ON'` or `open`. Set `falseText` too. By
      default, an output sends `true` or `false`.
  falseText:
    type: string
    minLength: 1
    description: For a BOOL channel of `mqtt`, the text that stands for false, such as `'OFF'` or `closed`.
  qos:
    type: integer
    minimum: 0
    maximum: 2
    description: >-
      For an output of `mqtt`, the quality of service of its messages. The default is 1. A safe value is sent with at
      least 1, so that the broker acknowledges it.
  retain:
    type: boolean
    description: >-
      For an output of `mqtt`, whether the broker keeps the last message for clients that subscribe later. The default
      is `false`.
