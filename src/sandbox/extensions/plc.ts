import * as z from 'zod/mini'
import { flawOf } from '../../ports/quality.ts'
import { plcService } from '../../protocol/services/plc.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import type { Extension, WorkloadSpec } from '../isolates/extension.ts'
import { parseArguments } from './arguments.ts'

const paths = z.array(z.string()).check(z.maxLength(10_000))
const values = z.record(z.string(), z.unknown())

/** `plc.read` and `plc.write`, within `plcAccess`. */
export function plcExtension(context: HostContext, { grants }: WorkloadSpec): Extension {
  const client = context.client(plcService)
  const { read = [], write = [] } = grants?.plcAccess ?? {}
  return {
    guest: new URL('../guest/plc.ts', import.meta.url),
    operations: {
      'plc.read': (_call, given) =>
        client.read({ paths: parseArguments(paths, given, "plc.read('Tank1.Level'), or with a list"), within: read }),
      async 'plc.readWithQuality'(_call, given) {
        const usage = "plc.read('Tank1.Level', { quality: true }), or with a list"
        const readings = await client.readWithQuality({ paths: parseArguments(paths, given, usage), within: read })
        const now = Date.now()
        return readings.map(({ value, quality }) => ({
          value,
          quality: flawOf(quality)?.grade ?? 'good',
          forced: quality.grade === 'forced',
          sourceTime: quality.grade === 'noData' ? null : (quality.sourceTime ?? now),
        }))
      },
      'plc.write'(_call, given) {
        const entries = Object.entries(
          parseArguments(values, given, "plc.write('Control1.Low', 35), or with an object of paths"),
        )
        return client.write({ values: entries.map(([path, value]) => ({ path, value })), within: write })
      },
    },
  }
}
