import { chmodSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** Gives a test run one temporary folder. Removing it also ends any node process that a failed test left behind. */
export default function setup() {
  const root = mkdtempSync(join(tmpdir(), 'ew-'))
  chmodSync(root, 0o755)
  process.env.EDGEWRIGHT_CACHE ??= join(tmpdir(), `edgewright-cache-${process.getuid!()}`)
  process.env.TMPDIR = root
  return () => rmSync(root, { recursive: true, force: true, maxRetries: 3 })
}
