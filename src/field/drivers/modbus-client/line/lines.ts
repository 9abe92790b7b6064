import { realpathSync } from 'node:fs'
import { type ClientSettings, isRtu, lineNameOf } from '../client-settings.ts'
import { SharedLine } from './shared-line.ts'
import { type OpenWire, tcpWire } from './wire.ts'

/** A line without links holds no socket and no timer. It is kept this long for what it knows of its units. */
const rememberMs = 3_600_000

/** The lines of this thread. Links share nothing else, so they can only meet here. */
const lines = new Map<string, SharedLine>()

/** Several names may lead to one port. If this one leads nowhere, opening it will say so. */
function realPathOf(path: string): string {
  try {
    return realpathSync(path)
  } catch {
    return path
  }
}

const lazySerialWire =
  (realPath: string): OpenWire =>
  async (...given) =>
    (await import('./serial-wire.ts')).serialWire(realPath)(...given)

export function lineFor(settings: ClientSettings): SharedLine {
  const { serial, host = '', port } = settings
  const place = serial ? realPathOf(serial.path) : lineNameOf(settings)
  const key = `${place} ${isRtu(settings)}`
  const known = lines.get(key)
  if (known) return known
  for (const [each, { unusedSince }] of lines) if (performance.now() - unusedSince > rememberMs) lines.delete(each)
  const line = new SharedLine(serial ? lazySerialWire(place) : tcpWire(host, port), isRtu(settings))
  lines.set(key, line)
  return line
}
