import { readFileSync, readlinkSync, rmSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import type { HostName } from '../protocol/part.ts'
import { runFolder } from './local-sockets.ts'

const recordOf = (dataDir: string, host: HostName): string => join(runFolder(dataDir), `${host}.process`)

/**
 * Process ids are reused, but not within one boot and at one start time. A copy of the folder must not lead to the
 * original's processes. Answers nothing for a process that is gone.
 */
function identityOf(pid: number, dataDir: string): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8')
    const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 18)
    return state === 'Z' || state === 'X' ? undefined : `${pid}:${fields[18]}:${boot}:${statSync(dataDir).ino}`
  } catch {
    return undefined
  }
}

/** Lets others find this process even when it does not answer. A short link needs no free block on the disk. */
export function recordProcess(dataDir: string, host: HostName): void {
  try {
    rmSync(recordOf(dataDir, host), { force: true })
    symlinkSync(identityOf(process.pid, dataDir) ?? '', recordOf(dataDir, host))
  } catch {
    // The process can still be found by its socket.
  }
}

/** The id of the process that recorded itself, while it lives. */
export function findProcess(dataDir: string, host: HostName): number | undefined {
  try {
    const identity = readlinkSync(recordOf(dataDir, host))
    const pid = Number.parseInt(identity)
    return identityOf(pid, dataDir) === identity ? pid : undefined
  } catch {
    return undefined
  }
}
