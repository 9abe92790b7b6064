const maxTopicBytes = 65_535
/** Mosquitto hangs up on a client that uses more. */
const maxLevels = 200

/** What MQTT forbids in any text, such as a client id. A broker would hang up over it. */
export function textProblem(text: string): string | undefined {
  if (/[\p{Control}\p{Surrogate}\p{Noncharacter_Code_Point}]/u.test(text))
    return 'MQTT allows no line breaks or other control characters here; remove them'
  return Buffer.byteLength(text) > maxTopicBytes ? `MQTT allows at most ${maxTopicBytes} bytes here` : undefined
}

/** Why the node cannot subscribe to this one topic, or cannot publish to it. */
export function topicProblem(topic: string, use: 'publish' | 'subscribe'): string | undefined {
  if (topic === '') return 'a topic cannot be empty'
  if (/[+#]/.test(topic)) return 'the wildcards + and # cannot be used here; name one topic'
  if (use === 'subscribe' && /^\$(?:share|queue)\//.test(topic))
    return 'a shared subscription gets only some of the messages; name the topic itself'
  // Other topics that begin with $ are how some brokers offer services, such as $aws/things/pump/shadow/update.
  if (use === 'publish' && /^\$(?:SYS|share)(?:\/|$)/.test(topic))
    return 'topics under $SYS and $share belong to the broker; choose another'
  return (
    textProblem(topic) ?? (topic.split('/').length > maxLevels ? `a topic has at most ${maxLevels} levels` : undefined)
  )
}
