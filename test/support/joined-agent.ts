import { once } from 'node:events'
import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fetch } from 'undici'
import { clientOf, router } from '../../src/rpc/dispatcher.ts'
import type { Methods, Service } from '../../src/rpc/service.ts'
import { LocalSockets } from '../../src/runtime/local-sockets.ts'
import { type RunOptions, spawnEdgewright, temporaryFolder } from './command-line.ts'
import type { Plant } from './plant.ts'
import { waitFor } from './wait.ts'

interface AgentOptions extends Pick<RunOptions, 'env' | 'prefix'> {
  args?: string[]
  dataDir?: string
  /** Where this node finds the plant's hub, if not at its own address. */
  hubUrl?: string
}

/** A real `edgewright agent` that has joined a plant's hub. Its node has the label `name`. */
export async function startJoinedAgent(plant: Plant, name: string, options: AgentOptions = {}) {
  const invitation = JSON.parse((await plant.cli('join', name, '--label', `name=${name}`, '-o', 'json')).stdout)
  const { dataDir = temporaryFolder() } = options
  let sockets: LocalSockets | undefined
  const endpointsFile = join(dataDir, 'endpoints.json')
  const link = ['--hub', options.hubUrl ?? invitation.hub, '--token', invitation.token]
  const ports = ['--http-port', '0', '--https-port', '0', ...(options.prefix ? [] : ['--listen', '127.0.0.1'])]
  let child: ReturnType<typeof spawnEdgewright>
  const agent = {
    dataDir,
    output: '',
    endpoints: { http: '', https: '' },
    async start() {
      rmSync(endpointsFile, { force: true })
      child = spawnEdgewright(['agent', ...link, '--data-dir', dataDir, ...ports, ...(options.args ?? [])], options)
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (agent.output += text))
      await waitFor(
        () => existsSync(endpointsFile),
        () => `the agent:\n${agent.output}`,
      )
      agent.endpoints = JSON.parse(readFileSync(endpointsFile, 'utf8'))
    },
    async stop(signal: NodeJS.Signals = 'SIGTERM') {
      sockets?.close()
      sockets = undefined
      if (child.kill(signal)) await once(child, 'exit')
    },
    service: <M extends Methods>(service: Service<M>) =>
      clientOf(
        service,
        router(async (request) => [await (sockets ??= new LocalSockets(dataDir)).reach(request.host), request]),
      ),
    fetch: ((path, { json, token } = {}) =>
      fetch(agent.endpoints.http + path, {
        ...(json !== undefined && { method: 'POST', body: JSON.stringify(json) }),
        headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
      })) as Plant['fetch'],
    [Symbol.asyncDispose]: () => agent.stop(),
  }
  await agent.start()
  return agent
}
