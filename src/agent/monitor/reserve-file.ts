import { execFile } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { mkdir, rm, stat, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import type { MonitorSettings } from '../../protocol/parts/system-monitor.ts'
import { fileSystemBytes } from './loads.ts'

const megabyte = 1024 * 1024

export const reserveFileOf = (dataDir: string): string => join(dataDir, 'monitor', 'reserve.bin')

// Random, so that a file system that compresses holds the space too.
function* filler(megabytes: number): Generator<Buffer> {
  const chunk = randomBytes(megabyte)
  for (let written = 0; written < megabytes; written++) yield chunk
}

async function allocate(file: string, bytes: number): Promise<void> {
  try {
    await promisify(execFile)('fallocate', ['--length', String(bytes), file])
  } catch {
    await writeFile(file, filler(bytes / megabyte)).catch(async (error: unknown) => {
      await rm(file, { force: true })
      throw error
    })
  }
}

/** Brings the reserve file to its size, unless that would itself fill the disk. Answers what to tell, if anything. */
export async function keepReserve(file: string, { reserve, thresholds }: MonitorSettings): Promise<string | undefined> {
  await mkdir(dirname(file), { recursive: true })
  const { used, capacity } = await fileSystemBytes(dirname(file))
  const present = (await stat(file).catch(() => undefined))?.size ?? 0
  const megabytes = Math.floor(Math.min((capacity * reserve.percent) / 100, reserve.maxBytes ?? Infinity) / megabyte)
  const wanted = megabytes * megabyte
  if (wanted === present) return undefined
  await rm(file, { force: true })
  if (wanted === 0) return 'The reserve file was removed'

  const free = `${Math.floor((capacity - used + present) / megabyte)} MB were free`
  const limit = Math.min(
    100,
    ...thresholds.flatMap(({ gauge, lowerThresh }) => (gauge.of === 'OFs' ? [lowerThresh] : [])),
  )
  if ((100 * (used - present + wanted)) / capacity >= limit)
    return `No reserve file of ${megabytes} MB was made; ${free}`
  await allocate(file, wanted)
  return `A reserve file of ${megabytes} MB was made; ${free}`
}
