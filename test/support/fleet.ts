import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { openEnrolment } from '../../src/operator/hub/join-tokens.ts'
import { readinessOf } from '../../src/project/readiness.ts'
import { formatJoinToken } from '../../src/protocol/hub-protocol.ts'
import { hostService } from '../../src/protocol/services/host.ts'
import { hubLinkService } from '../../src/protocol/services/hub.ts'
import { plcService } from '../../src/protocol/services/plc.ts'
import { clientOf, router } from '../../src/rpc/dispatcher.ts'
import type { Methods, Service } from '../../src/rpc/service.ts'
import { LocalSockets } from '../../src/runtime/local-sockets.ts'
import { type ApiServer, startEmbeddedApi } from './api-server.ts'
import { edgewright, type RunOptions, spawnEdgewright, temporaryFolder } from './command-line.ts'
import { Relay } from './relay.ts'
import { ServerProcess } from './server-process.ts'
import { unusedPort } from './unused-port.ts'
import { waitFor } from './wait.ts'

/** `edgewright operator` or `edgewright agent`. `args` and `options` may be changed between starts. */
class EdgewrightServer extends ServerProcess {
  readonly dataDir: string
  args: string[]
  options: RunOptions

  constructor(args: string[], options: RunOptions = {}, dataDir = temporaryFolder()) {
    super(join(dataDir, 'endpoints.json'), () => spawnEdgewright([...this.args, '--data-dir', dataDir], this.options))
    this.dataDir = dataDir
    this.args = [...args, '--listen', '127.0.0.1', '--http-port', '0']
    this.options = options
  }

  get endpoints(): Record<string, string> {
    return JSON.parse(readFileSync(join(this.dataDir, 'endpoints.json'), 'utf8'))
  }
}

export class OperatorProcess extends EdgewrightServer {
  async metrics() {
    return (await fetch(`${this.endpoints.http}/metrics`)).text()
  }

  /** The status code and the text of `/readyz`. */
  async readiness() {
    const response = await fetch(`${this.endpoints.http}/readyz`)
    return `${response.status} ${(await response.text()).trim()}`
  }
}

/** A real agent with its PLC and sandbox processes. It reaches the hub through `link`. */
export class AgentProcess extends EdgewrightServer {
  name: string
  link: Relay
  #sockets?: LocalSockets

  /** A service of the node over its Unix socket, which needs neither the link nor a running agent. */
  service<M extends Methods>(service: Service<M>) {
    const reach = (host) => (this.#sockets ??= new LocalSockets(this.dataDir)).reach(host)
    return clientOf(
      service,
      router(async (request) => [await reach(request.host), request]),
    )
  }

  /** Undefined while there is no such port. */
  read(path: string): Promise<any> {
    return this.service(plcService)
      .read({ paths: [path] })
      .then(
        ([value]) => value,
        () => undefined,
      )
  }

  write(path: string, value: unknown) {
    return this.service(plcService).write({ values: [{ path, value }] })
  }

  /** The answer of a Machine's public GET route, or undefined. */
  async call(machine: string, route: string): Promise<any> {
    const response = await fetch(`${this.endpoints.http}/v1/machine/${machine}/production/call/${route}`)
    return response.ok ? response.json() : undefined
  }

  report() {
    return this.service(hubLinkService).report(undefined)
  }

  async pid(host: 'plc' | 'sandbox') {
    return (await this.service(hostService(host)).describe()).pid
  }

  async close() {
    await this.stop()
    // A killed agent leaves these two behind.
    for (const host of ['plc', 'sandbox'] as const)
      await this.pid(host).then(
        (pid) => process.kill(pid),
        () => undefined,
      )
    this.#sockets?.close()
    this.link?.close()
  }
}

export interface NodeOptions extends Pick<RunOptions, 'env' | 'prefix'> {
  labels?: Record<string, string>
  /** Further flags for `agent`. */
  args?: string[]
  dataDir?: string
}

export interface FleetOptions {
  /** Without it, the embedded API. */
  api?: ApiServer
  namespace?: string
  /** What the operator uses in place of the administrator's. */
  kubeconfig?: string
  /** Further flags for `operator`. */
  args?: string[]
}

/** An API, an operator and real agents, each in processes of its own, on loopback. */
export class Fleet {
  api: ApiServer
  namespace: string
  hubPort: number
  operator: OperatorProcess
  readonly #agents: AgentProcess[] = []
  readonly #replicas: OperatorProcess[] = []
  #options: FleetOptions

  static async start(options: FleetOptions = {}) {
    const fleet = new Fleet()
    fleet.#options = options
    fleet.api = options.api ?? (await startEmbeddedApi())
    fleet.namespace = options.namespace ?? 'default'
    fleet.hubPort = await unusedPort()
    await fleet.api.put({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: fleet.namespace } })
    try {
      fleet.operator = await fleet.addReplica(fleet.hubPort)
    } catch (error) {
      await fleet.stop()
      throw error
    }
    return fleet
  }

  addReplica(hubPort = 0) {
    const ports = ['--hub-port', String(hubPort), '--api-port', '0']
    const { kubeconfig = this.api.kubeconfig, args = [] } = this.#options
    const replica = new OperatorProcess(['operator', '--kubeconfig', kubeconfig, ...ports, ...args])
    this.#replicas.push(replica)
    return replica.start()
  }

  /** What `edgewright join` does, without the cost of a process. */
  async invite(name: string, labels?: Record<string, string>, lifetimeMs = 3_600_000) {
    const { namespace } = this
    const secret = await openEnrolment(this.api.client, { namespace, name, labels }, lifetimeMs)
    const { status } = await this.until('EdgeNode', name, (node) => node.status?.hub)
    return formatJoinToken({ namespace, name, secret, fingerprint: status.hub.fingerprint })
  }

  /** An agent that has not been started. */
  async agent(name: string, token: string, { args = [], dataDir, ...options }: NodeOptions = {}) {
    const link = await Relay.to(this.hubPort)
    const flags = ['agent', '--hub', link.url, '--token', token, '--https-port', '0', ...args]
    const agent = Object.assign(new AgentProcess(flags, options, dataDir), { name, link })
    this.#agents.push(agent)
    return agent
  }

  /** Enrols a node, and waits until it is Ready. */
  async addNode(name: string, options: NodeOptions = {}) {
    const agent = await this.agent(name, await this.invite(name, options.labels), options)
    await agent.start()
    await this.ready('EdgeNode', name)
    return agent
  }

  put(kind: string, name: string, spec: object, metadata: object = {}) {
    const { namespace } = this
    return this.api.put({ apiVersion: 'edgewright.io/v1', kind, metadata: { name, namespace, ...metadata }, spec })
  }

  get(kind: string, name: string): Promise<any> {
    return this.api.client.get({ kind, name, namespace: this.namespace })
  }

  delete(kind: string, name: string) {
    return this.api.client.delete({ kind, name, namespace: this.namespace })
  }

  async events(): Promise<any[]> {
    return (await this.api.client.list('Event', { namespace: this.namespace })).items
  }

  /** Answers the object once `holds` is true of it. */
  async until(kind: string, name: string, holds: (object: any) => unknown) {
    let object
    const logs = () => [...this.#replicas, ...this.#agents].map(({ output }) => output.slice(-1000)).join('\n')
    await waitFor(
      async () => (object = await this.get(kind, name)) && holds(object),
      () => `${kind}/${name} to meet ${String(holds)}: ${JSON.stringify(object?.status)}\n${logs()}`,
    )
    return object
  }

  ready(kind: string, name: string) {
    return this.until(kind, name, (object) => readinessOf(object).state === 'Ready')
  }

  /** Waits until `reason: message` of the present generation matches. */
  says(kind: string, name: string, pattern: RegExp) {
    return this.until(kind, name, (object) => pattern.test(readinessOf(object).message))
  }

  cli(...args: string[]) {
    return edgewright([...args, '--kubeconfig', this.api.kubeconfig, '-n', this.namespace])
  }

  async stop() {
    await Promise.all([...this.#agents.map((agent) => agent.close()), ...this.#replicas.map((each) => each.stop())])
    if (!this.#options.api) await this.api[Symbol.asyncDispose]()
  }

  [Symbol.asyncDispose]() {
    return this.stop()
  }
}
