import { hash } from 'node:crypto'
import { once } from 'node:events'
import {
  chmodSync,
  closeSync,
  existsSync,
  lstatSync,
  mkdirSync,
  openSync,
  realpathSync,
  rmdirSync,
  rmSync,
} from 'node:fs'
import type { Server } from 'node:net'
import { join } from 'node:path'
import { isDiskFull } from '../storage/database-space.ts'

export function runFolder(dataDir: string): string {
  return join(dataDir, 'run')
}

/** Anyone can make a folder in shared memory, so it counts only if it is ours alone. */
function isPrivate(folder: string): boolean {
  const found = lstatSync(folder, { throwIfNoEntry: false })
  return found !== undefined && found.isDirectory() && found.uid === process.getuid?.() && (found.mode & 0o077) === 0
}

/** Where a node's Unix sockets lie: in its data folder, or in memory if that disk has no inode left for one. */
export class SocketFolder {
  readonly #descriptor: number
  readonly #inMemory: string
  #listensInMemory = false

  constructor(dataDir: string) {
    mkdirSync(runFolder(dataDir), { recursive: true, mode: 0o700 })
    chmodSync(runFolder(dataDir), 0o700)
    this.#descriptor = openSync(runFolder(dataDir), 'r')
    this.#inMemory = `/dev/shm/edgewright-run-${hash('sha256', realpathSync(dataDir)).slice(0, 16)}`
  }

  async listen(server: Server, name: string): Promise<void> {
    const listenAt = (path: string): Promise<unknown> => {
      rmSync(path, { force: true })
      return once(server.listen(path), 'listening')
    }
    try {
      await listenAt(this.#onDisk(name))
    } catch (error) {
      if (!isDiskFull(error)) throw error
      mkdirSync(this.#inMemory, { recursive: true, mode: 0o700 })
      if (!isPrivate(this.#inMemory)) throw error
      this.#listensInMemory = true
      await listenAt(join(this.#inMemory, name))
    }
  }

  pathOf(name: string): string {
    return existsSync(this.#onDisk(name)) || !isPrivate(this.#inMemory)
      ? this.#onDisk(name)
      : join(this.#inMemory, name)
  }

  close(): void {
    closeSync(this.#descriptor)
    try {
      if (this.#listensInMemory) rmdirSync(this.#inMemory)
    } catch {
      // Another socket is still there, and its process removes the folder.
    }
  }

  // A socket's path is limited to 107 bytes; through the descriptor, the data folder may lie at any depth.
  #onDisk(name: string): string {
    return `/proc/self/fd/${this.#descriptor}/${name}`
  }
}
