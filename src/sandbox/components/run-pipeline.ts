import { Aggregator } from 'mingo'
import { isJsonObject } from '../../resources/schema/crd.ts'
import type { Stage } from './pipeline.ts'
import type { RecordData } from './record-store.ts'

// mingo holds all input of $group, $sort and $count in memory. Where it can, this feeds it a part at a time instead.

type Documents = Iterable<RecordData>

/** A `$group` in three steps: over each part, over the parts' results, and what remains to be done. */
interface SplitGroup {
  partial: Stage
  merge: Stage
  finish: Stage
}

const mergesWithItself = ['$sum', '$min', '$max', '$first', '$last']

const stream = (stages: Stage[], documents: Documents): Documents =>
  new Aggregator(stages, { scriptEnabled: false }).stream(documents) as Documents

function splitGroup(group: unknown): SplitGroup | undefined {
  if (!isJsonObject(group) || !('_id' in group)) return undefined
  const { _id, ...fields } = group
  const split: SplitGroup = { partial: { _id }, merge: { _id: '$_id' }, finish: { _id: 1 } }
  for (const [name, accumulator] of Object.entries(fields)) {
    const [[operator, argument] = [''], ...more] = isJsonObject(accumulator) ? Object.entries(accumulator) : []
    const carry = (by: string, value: unknown): string => {
      const key = `part${Object.keys(split.partial).length}`
      split.partial[key] = { [by]: value }
      split.merge[key] = { [by]: `$${key}` }
      return `$${key}`
    }
    if (more.length > 0 || /^\$|\./.test(name)) return undefined
    if (mergesWithItself.includes(operator)) split.finish[name] = carry(operator, argument)
    else if (operator === '$count') split.finish[name] = carry('$sum', 1)
    else if (operator === '$avg') {
      const [sum, count] = [carry('$sum', argument), carry('$sum', { $cond: [{ $isNumber: argument }, 1, 0] })]
      split.finish[name] = { $cond: [{ $eq: [count, 0] }, null, { $divide: [sum, count] }] }
    } else return undefined
  }
  return split
}

/** Applies `each` to every part, and `merge` whenever their results have doubled. */
function* inParts(documents: Documents, partSize: number, each: Stage[], merge: Stage[]): Documents {
  let [part, results, mergeAt]: [RecordData[], RecordData[], number] = [[], [], partSize]
  for (const document of documents) {
    if (part.push(document) < partSize) continue
    results.push(...stream(each, part))
    part = []
    if (results.length < mergeAt) continue
    results = [...stream(merge, results)]
    mergeAt = Math.max(partSize, 2 * results.length)
  }
  yield* stream(merge, [...results, ...stream(each, part)])
}

/** How many documents the stages look at, if they end with a limit before anything else. */
function documentsNeeded([first, second]: Stage[]): number | undefined {
  const [skip, limit] = first && '$skip' in first ? [first.$skip, second?.$limit] : [0, first?.$limit]
  return typeof skip === 'number' && skip >= 0 && typeof limit === 'number' ? skip + limit : undefined
}

function* counted(documents: Documents, stage: Stage): Documents {
  const [result = {}] = stream([stage], [])
  const total = Iterator.from(documents).reduce((count) => count + 1, 0)
  yield Object.fromEntries(Object.keys(result).map((name) => [name, total]))
}

export function runPipeline(stages: Stage[], source: Documents, partSize = 5000): Documents {
  return stages.reduce((documents, stage, index) => {
    const group = splitGroup(stage.$group)
    if (group) {
      const merged = inParts(documents, partSize, [{ $group: group.partial }], [{ $group: group.merge }])
      return stream([{ $project: group.finish }], merged)
    }
    const needed = '$sort' in stage && documentsNeeded(stages.slice(index + 1))
    if (needed) return inParts(documents, partSize, [], [stage, { $limit: needed }])
    return '$count' in stage ? counted(documents, stage) : stream([stage], documents)
  }, source)
}
