// Keeps our source, with its types stripped, beside Node's compile cache. Run as a program, it fills that folder.
import { createHash } from 'node:crypto'
import { globSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire, stripTypeScriptTypes } from 'node:module'
import { join } from 'node:path'

const cacheFile = (folder, text) => join(folder, createHash('sha256').update(text).digest('hex'))
let hasFilled = false

// A power cut can leave a file cut short.
const endMark = '\n// whole\n'

function readCached(file) {
  try {
    const text = readFileSync(file, 'utf8')
    return text.endsWith(endMark) ? text : undefined
  } catch {
    return undefined
  }
}

/** The stripper takes 15 MB in each thread that loads it and never gives them back, so a process of its own runs it. */
export function strippedSource(url, folder) {
  const text = readFileSync(new URL(url), 'utf8')
  if (!folder) return stripTypeScriptTypes(text)
  const file = cacheFile(folder, text)
  const cached = readCached(file)
  if (cached !== undefined) return cached
  if (!hasFilled) {
    hasFilled = true
    const { spawnSync } = createRequire(import.meta.url)('node:child_process')
    spawnSync(process.execPath, [import.meta.filename, folder], { stdio: 'ignore', env: {} })
  }
  return readCached(file) ?? stripTypeScriptTypes(text)
}

function fill(folder) {
  const source = join(import.meta.dirname, '../src')
  mkdirSync(folder, { recursive: true, mode: 0o700 })
  for (const path of globSync('**/*.ts', { cwd: source, exclude: ['**/*.test.ts', 'console/page/**'] })) {
    const text = readFileSync(join(source, path), 'utf8')
    const file = cacheFile(folder, text)
    if (readCached(file) !== undefined) continue
    const temporary = `${file}.${process.pid}`
    try {
      writeFileSync(temporary, stripTypeScriptTypes(text) + endMark)
      renameSync(temporary, file)
    } finally {
      // On a full disk, each start would otherwise leave one more behind.
      rmSync(temporary, { force: true })
    }
  }
}

if (import.meta.main) fill(process.argv[2])
