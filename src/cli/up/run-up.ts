import { existsSync, rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { HubLink } from '../../agent/link/hub-link.ts'
import { NodeIdentity } from '../../agent/link/node-identity.ts'
import type { NodeAgent } from '../../agent/node-agent.ts'
import { startAgent } from '../../agent/start-agent.ts'
import { kubeconfigOf, loadCredentials } from '../../apiserver/credentials.ts'
import { openEmbeddedApi } from '../../apiserver/embedded-api.ts'
import { WebConsole } from '../../console/web-console.ts'
import { isApiError } from '../../kube/api-error.ts'
import { KubeClient } from '../../kube/client.ts'
import { FrontDoor } from '../../operator/hub/front-door.ts'
import { openEnrolment } from '../../operator/hub/join-tokens.ts'
import { startOperator } from '../../operator/operator.ts'
import { followPaths } from '../../project/follow.ts'
import { formatJoinToken } from '../../protocol/hub-protocol.ts'
import { UserError } from '../../resources/error-message.ts'
import { apiVersion } from '../../resources/resource.ts'
import { createLogger } from '../../runtime/logger.ts'
import { writeFileAtomically } from '../../storage/atomic-file.ts'
import { lockFolder } from '../../storage/folder-lock.ts'
import { makeRoom } from '../../storage/spare-room.ts'
import type { Endpoints } from '../api-options.ts'
import {
  aborted,
  type NodeFlags,
  nodeSettingsOf,
  type ServerFlags,
  shutdownSignal,
  writeEndpoints,
} from '../server-options.ts'
import { forShell } from '../shell-word.ts'
import { formatTable } from '../table.ts'
import { untilThereIsRoom } from '../until-there-is-room.ts'
import { apiListener } from './api-listener.ts'
import { Progress } from './progress.ts'

export type UpFlags = ServerFlags & NodeFlags & { apiPort: number; hubPort: number; allowMassPrune?: boolean }

const restoreLimitMs = 10_000
const loopback = '127.0.0.1'
const node = { namespace: 'default', name: 'local' }
const yearMs = 365 * 24 * 3_600_000

function printNextSteps({ http, https, api }: Endpoints, kubeconfig: string, consoleUrl?: string): void {
  const rows = [
    ...(consoleUrl ? [['  Console', consoleUrl]] : []),
    ['  Gateway', `${http} and ${https}`],
    ['  Kubernetes API', api ?? ''],
  ]
  const commands = [
    `export KUBECONFIG=${forShell(kubeconfig)}`,
    'edgewright status',
    'kubectl get edgewright    # if you have kubectl',
  ]
  console.log(`\n${formatTable(rows)}\n\nTry next, in another terminal:\n  ${commands.join('\n  ')}\n`)
  console.log('Saving a manifest changes the running plant. Ctrl-C stops it.')
}

/** The stored status says Ready from the last run, so nobody is told where the API is until that is true again. */
async function restored(agent: NodeAgent): Promise<void> {
  const isBusy = (): boolean => agent.report().parts.some(({ state }) => state === 'Applying')
  for (const end = performance.now() + restoreLimitMs; isBusy() && performance.now() < end;) await delay(10)
}

/** The embedded API, the operator and one node, in this process and its two children. */
export async function runUp(paths: string[], flags: UpFlags): Promise<void> {
  const shutdown = shutdownSignal()
  const dataDir = resolve(flags.dataDir)
  const missing = paths.find((path) => !existsSync(path))
  if (missing) throw new UserError(`${missing} does not exist; "edgewright init ${missing}" writes a small plant there`)
  await using stack = new AsyncDisposableStack()
  stack.defer(lockFolder(dataDir))
  rmSync(join(dataDir, 'endpoints.json'), { force: true })

  const [apiDoor, hubDoor] = [new FrontDoor(), new FrontDoor()]
  stack.defer(() => [apiDoor, hubDoor].forEach((door) => door.close()))
  const api = `https://${loopback}:${await apiDoor.listen(flags.apiPort, loopback, '--api-port')}`
  const hub = `https://${loopback}:${await hubDoor.listen(flags.hubPort, loopback, '--hub-port')}`
  const credentials = await loadCredentials(join(dataDir, 'api'))
  const { adminToken } = credentials

  // The node's processes take longest, so they start while the control plane does.
  const agentDir = join(dataDir, 'agent')
  const starting = startAgent({
    ...node,
    ...nodeSettingsOf(flags),
    dataDir: agentDir,
    embedded: true,
    listenAddress: loopback,
    adminToken,
  })
  const started = starting.catch(() => undefined)
  stack.defer(async () => (await started)?.close())

  const waiting = { log: createLogger('up', flags.logLevel, 'text'), shutdown }
  const embedded = await untilThereIsRoom('the API', () => openEmbeddedApi(join(dataDir, 'api'), adminToken), waiting)
  if (!embedded) return
  stack.defer(() => embedded.close())
  const page = Promise.withResolvers<WebConsole>()
  apiDoor.serve = apiListener(credentials.server, embedded.handle, page.promise)
  const kubeconfig = kubeconfigOf(api, credentials)
  const client = stack.use(await KubeClient.connect({ text: kubeconfig }))
  const stopping = stack.adopt(new AbortController(), (controller) => controller.abort())
  await client.create({ apiVersion, kind: 'EdgeNode', metadata: node }).catch((error: unknown) => {
    if (!isApiError(error, 409)) throw error
  })
  const log = createLogger('operator', flags.logLevel, 'text')
  const settings = {
    namespace: node.namespace,
    hubUrl: hub,
    embedded: true,
    offlineAfterMs: 15_000,
    certificateLifetimeMs: yearMs,
  }
  const operator = await startOperator({ ...settings, client, log, signal: stopping.signal })
  hubDoor.serve = (socket) => operator.hub.accept(socket)
  page.resolve(new WebConsole({ operator, client, log }))
  const consoleUrl = api.replace('https:', 'http:') + (await page.promise).linkFor(adminToken)

  const agent = await starting
  await restored(agent)
  const token = async (): Promise<string> =>
    formatJoinToken({ ...node, fingerprint: operator.fingerprint, secret: await openEnrolment(client, node, 60_000) })
  const link = await HubLink.start(agent, { url: hub, identity: await NodeIdentity.open(agentDir), token })
  stack.defer(() => link.close())

  const { httpPort, httpsPort } = agent.ports
  const endpoints = {
    api,
    hub,
    http: `http://${loopback}:${httpPort}`,
    https: `https://${loopback}:${httpsPort}`,
    adminToken,
  }
  async function publish(): Promise<void> {
    await writeFileAtomically(join(dataDir, 'kubeconfig'), kubeconfig)
    await writeEndpoints(dataDir, endpoints)
  }
  // Without these two files, no command finds this node to stop it.
  makeRoom(agentDir, 'write')
  await untilThereIsRoom('endpoints.json', publish, waiting)

  const progress = new Progress(operator, node, () =>
    printNextSteps(endpoints, join(dataDir, 'kubeconfig'), consoleUrl),
  )
  stack.defer(() => progress.close())
  // Without paths nothing is declared, which must not be taken for a wish to delete what was.
  if (paths.length === 0) progress.outcome({ applied: true, changes: [], diagnostics: [], notes: [] })
  else {
    const follower = followPaths({
      client,
      paths,
      node,
      allowMassPrune: flags.allowMassPrune,
      exclude: [dataDir],
      onOutcome: (outcome) => progress.outcome(outcome),
    })
    stack.defer(() => follower.close())
  }
  await aborted(shutdown)
}
