import { setTimeout as delay } from 'node:timers/promises'
import { onTestFinished } from 'vitest'
import openLink from '../../src/field/drivers/opc-ua-client/link.ts'
import type { IoContext } from '../../src/field/io-link.ts'
import type { Terminal } from '../../src/field/terminals.ts'
import { parseType } from '../../src/ports/type-syntax.ts'
import type { IoSettings } from '../../src/protocol/parts/io-device.ts'

/** `name` is a whole NodeId, or the string identifier of one in the namespace `urn:packer`. */
export function terminal(name: string, type = 'INT') {
  const area = name.includes('=') ? name : `nsu=urn:packer;s=${name}`
  return { key: `${area} ${type}`, area, raw: parseType(type) } as Terminal
}

interface LinkOptions extends Partial<Pick<IoSettings, 'credentials' | 'timeoutMs'>>, Pick<IoContext, 'dataDir'> {
  client?: object
}

/** A link of the OPC UA client without a plant around it. It is closed when the test ends. */
export async function opcUaLink(url: string, { client, dataDir, ...more }: LinkOptions = {}) {
  const settings = { opcUaClient: { url, securityMode: 'None', ...client }, pollMs: 20, timeoutMs: 30_000, ...more }
  const traced: string[] = []
  const link = await openLink({
    settings: () => settings as IoSettings,
    listenAddress: '127.0.0.1',
    dataDir,
    signal: new AbortController().signal,
    rewriteOutputs: () => undefined,
    trace: (direction, line) => traced.push(`${direction} ${String(line)}`),
  })
  onTestFinished(() => link.close())
  return {
    link,
    settings,
    traced,
    /** Declares these inputs, and answers the value or the cause of each. */
    read: async (...reads: Terminal[]) => {
      link.declare!([], reads)
      for (; ; await delay(10)) {
        const { values, unread } = await link.perform({ writes: [], reads })
        const readings = reads.map(({ key }) => values.get(key) ?? unread!.get(key))
        if (!readings.includes(undefined)) return readings
      }
    },
    /** Answers the cause for each output that was not written. */
    write: async (...outputs: [Terminal, any][]) => {
      link.setOutputs(outputs)
      const { unwritten } = await link.perform({ writes: outputs.map(([each]) => each), reads: [] })
      return outputs.map(([{ key }]) => unwritten!.get(key))
    },
  }
}
