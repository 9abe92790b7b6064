import { chmod, lstat, readdir, rm } from 'node:fs/promises'
import { join } from 'node:path'

async function openUp(folder: string): Promise<void> {
  await chmod(folder, 0o700)
  for (const entry of await readdir(folder, { withFileTypes: true }))
    if (entry.isDirectory()) await openUp(join(folder, entry.name))
}

/** Removes what an App has written. An agent that is not root must first open folders that the App made read-only. */
export async function removeTree(folder: string): Promise<void> {
  const found = await lstat(folder).catch(() => undefined)
  // What stays closed, `rm` reports.
  if (process.getuid?.() !== 0 && found?.isDirectory()) await openUp(folder).catch(() => undefined)
  await rm(folder, { recursive: true, force: true })
}
