import * as fc from 'fast-check'
import { Aggregator } from 'mingo'
import { expect, test } from 'vitest'
import { runPipeline } from './run-pipeline.ts'

const value = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.constantFrom('a', 'b', null, true))
const records = fc.array(
  fc.record({ key: value, amount: value, tags: fc.array(value, { maxLength: 2 }) }, { requiredKeys: [] }),
  { maxLength: 30 },
)
const accumulators = {
  sum: { $sum: '$amount' },
  n: { $sum: 1 },
  count: { $count: {} },
  mean: { $avg: '$amount' },
  least: { $min: '$amount' },
  most: { $max: '$amount' },
  first: { $first: '$amount' },
  last: { $last: '$tags' },
}

test.each([
  [[{ $group: { _id: '$key', ...accumulators } }]],
  [[{ $group: { _id: null, ...accumulators } }]],
  [[{ $unwind: '$tags' }, { $group: { _id: { key: '$key', tag: '$tags' }, n: { $sum: 1 } } }]],
  [[{ $group: { _id: '$key' } }]],
  [[{ $group: { _id: '$key', all: { $push: '$amount' } } }]],
  [[{ $set: { at: { $ifNull: ['$amount', 0] } } }, { $sort: { at: -1 } }, { $skip: 2 }, { $limit: 4 }]],
  [[{ $match: { amount: { $gt: 0 } } }, { $count: 'n' }]],
])('%j gives in parts what it gives at once', (stages) => {
  const listed = (documents) => {
    const all = JSON.parse(JSON.stringify([...documents]))
    // The order of groups is not defined.
    return stages.some((stage) => '$group' in stage) ? new Set(all) : all
  }
  void fc.assert(
    fc.property(records, (given) => {
      const copy = () => JSON.parse(JSON.stringify(given))
      expect(listed(runPipeline(stages, copy(), 3))).toEqual(listed(new Aggregator(stages, {}).run(copy())))
    }),
    { seed: 1, numRuns: 100 },
  )
})
