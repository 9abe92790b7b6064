import { once } from 'node:events'
import { createServer } from 'node:net'
import { isDeepStrictEqual } from 'node:util'
import { listen } from '../../network/listen.ts'
import { Backoff } from '../../pacing/backoff.ts'
import { takingTurns } from '../../pacing/turns.ts'
import { type OpcUaContent, opcUaPartName, opcUaServerPart } from '../../protocol/parts/opc-ua-server.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { PartError, defineDriver } from '../../runtime/driver.ts'
import { alarms } from '../alarms/alarm-table.ts'
import { RunningServer } from '../opcua/running-server.ts'
import { plc } from '../plc.ts'
import { qualities } from '../quality/qualities.ts'

export default defineDriver(opcUaServerPart, async (context) => {
  const around = {
    context,
    plc: await context.use(plc),
    qualities: await context.use(qualities),
    alarms: await context.use(alarms),
    onFindings: () => context.setFindings(opcUaPartName, server?.findings ?? []),
  }
  const backoff = new Backoff(500, 30_000)
  let server: RunningServer | undefined
  /** The version that last ran. It is started again whenever no server runs. */
  let lastGood: OpcUaContent | undefined
  const inTurn = takingTurns()

  async function start(content: OpcUaContent): Promise<void> {
    const next = new RunningServer(content, around)
    await next.start(() => Promise.resolve(server?.close()))
    server = next
    backoff.reset()
    around.onFindings()
    void next.ended.then((cause) => inTurn(() => revive(next, cause)))
  }

  async function revive(ended: RunningServer, cause: string): Promise<void> {
    if (server !== ended || !lastGood) return
    const message = `the OPC UA server ended (${cause}); it is being started again`
    context.setFindings(opcUaPartName, [{ severity: 'error', reason: 'ProcessDown', message }])
    await start(lastGood).catch(
      (error: unknown) =>
        void setTimeout(() => void inTurn(() => revive(ended, errorMessage(error))), backoff.nextMs()).unref(),
    )
  }

  const stop = (): Promise<void> =>
    inTurn(async () => {
      await server?.close()
      server = lastGood = undefined
    })

  /** So that a version which cannot listen does not cut off the clients of the one before at each try. */
  async function checkPort(port: number): Promise<void> {
    const probe = createServer()
    await listen(probe, port, context.options.listenAddress, 'spec.port')
    await once(probe.close(), 'close')
  }

  context.onClose(stop)
  return {
    apply: ({ content }) =>
      inTurn(async () => {
        try {
          if (content.port !== server?.content.port) await checkPort(content.port)
          const isSameButTrust = isDeepStrictEqual({ ...server?.content, trust: content.trust }, content)
          await (server && isSameButTrust ? server.setTrust(content.trust) : start(content))
          lastGood = content
        } catch (error) {
          throw new PartError('ApplyFailed', errorMessage(error))
        }
      }),
    remove: stop,
  }
})
