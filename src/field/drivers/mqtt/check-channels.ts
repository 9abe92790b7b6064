import { formatType } from '../../../ports/types.ts'
import type { IoChannel } from '../../../protocol/parts/io-device.ts'
import type { ChannelMistake } from '../../field-driver.ts'
import { topicProblem } from '../../mqtt/topics.ts'
import { clash, pointerProblem } from './json-pointer.ts'

/** By the field at fault. */
type Problems = Record<string, string | false | undefined>

function textsProblem({ raw, trueText, falseText }: IoChannel): string | undefined {
  if (trueText === undefined && falseText === undefined) return undefined
  if (formatType(raw) !== 'BOOL') return 'trueText and falseText are for BOOL channels; remove them'
  if (trueText === undefined || falseText === undefined) return 'set both trueText and falseText'
  const isSame = trueText.trim().toLowerCase() === falseText.trim().toLowerCase()
  return isSame ? 'trueText and falseText must differ, and by more than case' : undefined
}

function ownProblems(channel: IoChannel): Problems {
  const { topic = '', jsonPointer, isOutput, qos, retain } = channel
  return {
    topic: topicProblem(topic, isOutput ? 'publish' : 'subscribe'),
    jsonPointer: pointerProblem(jsonPointer ?? ''),
    [channel.trueText === undefined ? 'falseText' : 'trueText']: textsProblem(channel),
    qos: !isOutput && qos !== undefined && 'only an output has a QoS; remove it',
    retain: !isOutput && retain !== undefined && 'only an output is retained; for inputs, see mqtt.retainedInputs',
  }
}

function sharingProblems(channel: IoChannel, earlier: readonly IoChannel[]): Problems {
  const { jsonPointer } = channel
  // The linker itself reports two outputs in the very same place.
  const rival = earlier.find((each) => each.jsonPointer !== jsonPointer && clash(each.jsonPointer, jsonPointer))
  const disagreement = (field: 'qos' | 'retain'): string | undefined => {
    const other = earlier.find((each) => (each[field] ?? channel[field]) !== (channel[field] ?? each[field]))
    return other && `it shares its message with ${other.name}; give both the same ${field}`
  }
  return {
    topic:
      rival &&
      `it overlaps the output ${rival.name}; give each its own topic, or its own jsonPointer beside the other's`,
    qos: disagreement('qos'),
    retain: disagreement('retain'),
  }
}

export function checkChannels(channels: readonly IoChannel[]): ChannelMistake[] {
  const outputsByTopic = new Map<string | undefined, IoChannel[]>()
  return channels.flatMap((channel) => {
    const problems = Object.entries(ownProblems(channel))
    if (channel.isOutput) {
      const earlier = outputsByTopic.get(channel.topic) ?? []
      problems.push(...Object.entries(sharingProblems(channel, earlier)))
      outputsByTopic.set(channel.topic, [...earlier, channel])
    }
    return problems.flatMap(([field, message]): ChannelMistake[] =>
      message ? [{ channel, field, reason: 'Invalid', message }] : [],
    )
  })
}
