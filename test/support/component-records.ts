import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import type { Plant } from './plant.ts'

/** Stores records whose uuid and `n` count from 1, far faster than the API would. */
export function fillComponent(plant: Plant, name: string, count: number) {
  using database = new DatabaseSync(join(plant.agentDir, 'components', name, 'records.sqlite'), { timeout: 5000 })
  database.exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO records SELECT i, 1, '2025-01-01T00:00:00.000Z', '2025-01-01T00:00:00.000Z', NULL, json_object('n', i) FROM n`)
}
