import type { ProgramDefinition } from '../../ports/control-project.ts'
import { contentHash } from '../../resources/content-hash.ts'

/** Who sets an alarm. During an online change, two versions of one instance may be heard in either order. */
export interface AlarmOrigin {
  /** `<component>/<instance>`. */
  instance: string
  version: string
  /** On a monotonic clock that all threads share. */
  loadedAt: bigint
}

const versions = new WeakMap<ProgramDefinition, string>()

/** Names a program's code. */
export function versionOf(program: ProgramDefinition): string {
  const version = versions.get(program) ?? contentHash(program.code).slice(-12)
  versions.set(program, version)
  return version
}

/** Call it once, when the instance is loaded. */
export function formatOrigin(instance: string, program: ProgramDefinition): string {
  return `${instance} ${versionOf(program)} ${process.hrtime.bigint()}`
}

export function parseOrigin(text: string): AlarmOrigin {
  const [instance = '', version = '', loadedAt = '0'] = text.split(' ')
  return { instance, version, loadedAt: BigInt(loadedAt) }
}
