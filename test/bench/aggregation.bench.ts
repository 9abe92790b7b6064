// Aggregation through the gateway, beside the same question as plain SQL on the same file.
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { resource } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { descendantsOf } from '../support/processes.ts'
import { callComponent, residentMb } from '../support/workloads.ts'

const sizes = process.argv.includes('--quick') ? [100_000] : [100_000, 1_000_000]
const totals = [{ $group: { _id: '$customer', total: { $sum: '$amount' } } }, { $sort: { total: -1 } }, { $limit: 10 }]
const totalsSql = (where) =>
  `SELECT data ->> 'customer', sum(data ->> 'amount') AS total FROM records WHERE ${where} GROUP BY 1 ORDER BY 2 DESC LIMIT 10`
const questions = {
  '$match 1%, $group': [[{ $match: { line: 7 } }, ...totals], totalsSql(`data ->> 'line' = 7`)],
  '$group all': [totals, totalsSql('deleted_at IS NULL')],
  '$sort, $limit': [
    [{ $sort: { amount: -1 } }, { $limit: 10 }, { $project: { total: '$amount' } }],
    `SELECT data ->> 'amount' AS total FROM records ORDER BY 1 DESC LIMIT 10`,
  ],
} as const

async function timed<T>(work: () => T | Promise<T>) {
  const began = performance.now()
  return { result: await work(), ms: performance.now() - began }
}

await using plant = await startPlant({
  manifests: manifests(...sizes.map((size) => resource('Component', `orders-${size}`, {}))),
})
const pid = await plant.pid('sandbox')
const rows = []
for (const size of sizes) {
  using database = new DatabaseSync(join(plant.agentDir, `components/orders-${size}/records.sqlite`), { timeout: 5000 })
  database.exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${size})
    INSERT INTO records SELECT printf('%036d', i), 1, '2025-01-01T00:00:00.000Z', '2025-01-01T00:00:00.000Z', NULL,
      json_object('customer', 'c' || (i % 997), 'line', i % 100, 'status', 'completed', 'amount', (i * 7919) % 100003) FROM n;
    PRAGMA wal_checkpoint(TRUNCATE)`)
  await callComponent(plant, `orders-${size}/aggregate`, [{ $limit: 1 }])
  for (const [question, [pipeline, sql]] of Object.entries(questions)) {
    const ours = await timed(() => callComponent(plant, `orders-${size}/aggregate`, pipeline))
    const plain = await timed(() => database.prepare(sql).all())
    if (ours.result.body[0]?.total !== plain.result[0].total)
      throw new Error(`${question}: ${JSON.stringify(ours.result.body)}`)
    rows.push({
      records: size,
      question,
      ms: Math.round(ours.ms),
      'plain SQL ms': Math.round(plain.ms),
      '× SQL': +(ours.ms / plain.ms).toFixed(1),
      'peak MB of the query process': Math.round(
        Math.max(...descendantsOf(pid).map((each) => residentMb(each, 'VmHWM'))),
      ),
    })
  }
}
console.table(rows)
