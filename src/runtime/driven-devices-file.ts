import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { DrivenDevice } from '../field/driven-devices.ts'
import { versionedFile, type VersionedFile } from '../storage/versioned-file.ts'

/** The PLC process keeps it. Whoever comes after that process reads it: the agent, and the next PLC process. */
export function drivenDevicesFile(dataDir: string): VersionedFile<DrivenDevice[]> {
  const path = join(dataDir, 'plc', 'outputs.json')
  const file = versionedFile<DrivenDevice[]>(path)
  // Removing it also works on a full disk.
  return { ...file, write: (devices) => (devices.length > 0 ? file.write(devices) : rm(path, { force: true })) }
}
