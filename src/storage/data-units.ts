import { existsSync, lstatSync, readdirSync } from 'node:fs'
import { lstat, readdir } from 'node:fs/promises'
import { join } from 'node:path'
import type { HostName } from '../protocol/part.ts'

interface Place {
  /** Under a node's data folder. `*` is a name, and may have a suffix. */
  pattern: string
  /** What users call it. */
  label: (name: string) => string
  /** The process that has it open. */
  host: HostName
  isFolder?: boolean
  /** An App's own processes write it, so it may hold links, and its owners and modes matter. */
  isForeign?: boolean
  isHistory?: boolean
}

/** Retained values lie here in a backup and in the trash, in the form in which the PLC exports them. */
export const retainedPath = 'retained.json'
export const signingKeyPath = 'functions/signing-key.json'
export const securityArchivePath = 'notifications/security.sqlite'

const app = (name: string): string => `App/${name}`
const places: readonly Place[] = [
  { pattern: 'machines/*', label: (name) => `Machine/${name}`, host: 'sandbox', isFolder: true },
  { pattern: 'components/*', label: (name) => `Component/${name}`, host: 'sandbox', isFolder: true },
  { pattern: 'apps/*/variables.json', label: app, host: 'sandbox' },
  { pattern: 'apps/*/installed.json', label: app, host: 'sandbox' },
  { pattern: signingKeyPath, label: () => 'the key for signed URLs', host: 'sandbox' },
  { pattern: 'native/apps/*/data', label: app, host: 'agent', isFolder: true, isForeign: true },
  { pattern: 'native/apps/*/volumes', label: app, host: 'agent', isFolder: true, isForeign: true },
  { pattern: 'notifications/*.sqlite', label: (name) => `NotificationArchive/${name}`, host: 'agent', isHistory: true },
  { pattern: 'datalogger', label: () => 'logged data', host: 'plc', isFolder: true, isHistory: true },
  {
    pattern: 'publishers/*/buffer',
    label: (name) => `MqttPublisher/${name}`,
    host: 'plc',
    isFolder: true,
    isHistory: true,
  },
]

/** A file or folder of a node that is backed up, restored and put in the trash as a whole. */
export interface DataUnit extends Omit<Place, 'pattern' | 'label'> {
  path: string
  name: string
  label: string
}

/** The unit that a path is, or lies in. */
export function unitAt(path: string): DataUnit | undefined {
  for (const { pattern, label, ...place } of places) {
    const source = pattern.replaceAll('.', '\\.').replace('*', '(\\w[\\w.-]*)')
    const [own, name = ''] = new RegExp(`^${source}(?=${place.isFolder ? '/|' : ''}$)`).exec(path) ?? []
    if (own) return { ...place, path: own, name, label: label(name) }
  }
  return undefined
}

/** The units in a data folder, or in a folder that is laid out like one. */
export function unitsIn(root: string): DataUnit[] {
  return places.flatMap(({ pattern }) => {
    const [parent = '', rest] = pattern.split(/\*[^/]*/)
    const names = rest !== undefined && existsSync(join(root, parent)) ? readdirSync(join(root, parent)) : []
    return (rest === undefined ? [pattern] : names.map((name) => parent + name + rest)).flatMap((path) => {
      const unit = unitAt(path)
      const found = unit && lstatSync(join(root, path), { throwIfNoEntry: false })
      return unit && (unit.isFolder ? found?.isDirectory() : found?.isFile()) ? unit : []
    })
  })
}

export function labelsIn(root: string): string[] {
  const retained = existsSync(join(root, retainedPath)) ? ['retained values'] : []
  return [...retained, ...new Set(unitsIn(root).map(({ label }) => label))]
}

/** What a file or a folder takes on its disk. Links are not followed. */
export async function bytesAt(path: string): Promise<number> {
  const found = await lstat(path).catch(() => undefined)
  let bytes = (found?.blocks ?? 0) * 512
  if (found?.isDirectory())
    for (const name of await readdir(path).catch(() => [])) bytes += await bytesAt(join(path, name))
  return bytes
}
