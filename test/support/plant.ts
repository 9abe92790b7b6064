import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { Agent, fetch, type RequestInit } from 'undici'
import { hostService } from '../../src/protocol/services/host.ts'
import { kinds } from '../../src/resources/generated/kinds.ts'
import { clientOf, router } from '../../src/rpc/dispatcher.ts'
import type { Methods, Service } from '../../src/rpc/service.ts'
import { LocalSockets } from '../../src/runtime/local-sockets.ts'
import {
  edgewright,
  spawnEdgewright,
  temporaryFolder,
  writeFiles,
  type Files,
  type RunOptions,
} from './command-line.ts'
import { waitFor } from './wait.ts'
import { parse } from './yaml.ts'

export interface PlantOptions extends Pick<RunOptions, 'env' | 'prefix' | 'bin'> {
  /** The text of `plant.yaml`, or several files. */
  manifests?: string | Files
  /** Further paths for `up`. */
  paths?: string[]
  /** Further flags. A port named here wins over the free one. */
  args?: string[]
  dataDir?: string
  /** False gives `up` no path, so that it runs what its data folder holds. */
  follow?: boolean
  /** False returns once the files are applied, without waiting for Ready. */
  ready?: boolean
  /** True leaves `up` its refusal of a mass prune. Most tests replace their files at will. */
  guardsPruning?: boolean
}

type Request = Omit<RequestInit, 'headers'> & {
  json?: unknown
  token?: string | null
  headers?: Record<string, string>
}

const freePorts = ['api', 'hub', 'http', 'https'].flatMap((name) => [`--${name}-port`, '0'])
const applyOutcome = /^(Applied|Nothing was applied)/m

function isReady({ metadata, status }) {
  const ready = status?.conditions?.find(({ type }) => type === 'Ready')
  return !metadata.deletionTimestamp && status?.observedGeneration === metadata.generation && ready?.status === 'True'
}

/** A real `edgewright up` on free loopback ports. */
export class Plant {
  /** The folder that `up` follows. */
  readonly folder: string
  readonly dataDir: string
  readonly agentDir: string
  readonly kubeconfig: string
  endpoints: { api: string; hub: string; http: string; https: string; adminToken: string }
  /** All that `up` has printed since it last started. */
  output = ''
  process: ReturnType<typeof spawnEdgewright>
  readonly #options: PlantOptions
  #apiTrust: Agent
  #sockets?: LocalSockets

  constructor(options: PlantOptions) {
    const { manifests = {} } = options
    this.#options = options
    this.folder = temporaryFolder(typeof manifests === 'string' ? { 'plant.yaml': manifests } : manifests)
    this.dataDir = options.dataDir ?? join(temporaryFolder(), 'data')
    this.agentDir = join(this.dataDir, 'agent')
    this.kubeconfig = join(this.dataDir, 'kubeconfig')
  }

  /** Also starts it again, on the same data, after `stop` or `crash`. */
  async start({ ready = this.#options.ready ?? true } = {}) {
    const { paths = [], args = [], follow = true, guardsPruning, bin } = this.#options
    const pruning = guardsPruning || bin ? [] : ['--allow-mass-prune']
    this.output = ''
    this.process = spawnEdgewright(
      ['up', ...(follow ? [this.folder] : []), ...paths, '--data-dir', this.dataDir, ...freePorts, ...pruning, ...args],
      this.#options,
    )
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => (this.output += text))
    }
    try {
      const [outcome] = await this.printed(applyOutcome)
      this.endpoints = JSON.parse(readFileSync(join(this.dataDir, 'endpoints.json'), 'utf8'))
      const authority = parse(readFileSync(this.kubeconfig, 'utf8')).clusters[0].cluster['certificate-authority-data']
      this.#apiTrust = new Agent({ connect: { ca: Buffer.from(authority, 'base64') } })
      if (ready && outcome !== 'Applied') throw new Error(`the manifests were refused:\n${this.output}`)
      if (ready) await this.printed(/^All \d+ resources? (is|are) Ready|^Nothing is declared/m)
    } catch (error) {
      await this.stop()
      throw error
    }
    return this
  }

  /** Waits until `up` has printed a match, from character `from` of its output on. */
  printed(pattern: RegExp, from = 0) {
    const match = () => {
      if (this.process.exitCode !== null)
        throw new Error(`up ended with code ${this.process.exitCode}:\n${this.output}`)
      return pattern.exec(this.output.slice(from))
    }
    return waitFor(match, () => `${pattern} in:\n${this.output}`) as Promise<RegExpExecArray>
  }

  /** Saves files, or removes those set to null, and answers what `up` printed until it applied or refused them. */
  async save(files: string | Record<string, Files[string] | null>) {
    const from = this.output.length
    for (const [name, content] of Object.entries(typeof files === 'string' ? { 'plant.yaml': files } : files)) {
      if (content === null) rmSync(join(this.folder, name), { recursive: true })
      else writeFiles(this.folder, { [name]: content })
    }
    await this.printed(applyOutcome, from)
    return this.output.slice(from)
  }

  /** Saves, and waits until every resource is Ready at its new generation. */
  async apply(files: Parameters<Plant['save']>[0]) {
    const printed = await this.save(files)
    if (!/^Applied/m.test(printed)) throw new Error(`the manifests were refused:\n${printed}`)
    await this.ready()
  }

  /** The resources of a kind, or of all our kinds. */
  async list(kind?: string): Promise<any[]> {
    if (this.#options.prefix)
      return JSON.parse((await this.cli('get', ...(kind ? [kind] : []), '-o', 'json')).stdout).items
    const lists = (kind ? [kind] : Object.keys(kinds)).map(async (each) => {
      const response = await this.api(`/apis/edgewright.io/v1/namespaces/default/${kinds[each].plural}`)
      return ((await response.json()) as any).items
    })
    return (await Promise.all(lists)).flat()
  }

  async get(kind: string, name: string) {
    return (await this.list(kind)).find(({ metadata }) => metadata.name === name)
  }

  /** A condition of the present generation, or undefined. */
  async condition(kind: string, name: string, type = 'Ready') {
    const { metadata, status } = (await this.get(kind, name)) ?? {}
    return status?.observedGeneration === metadata?.generation
      ? status?.conditions?.find((each) => each.type === type)
      : undefined
  }

  /** Waits until one resource, or every one, is Ready at its present generation. */
  async ready(kind?: string, name?: string) {
    let found: any[] = []
    const allReady = async () => {
      // Listing every kind takes more processor time than most changes do, so it waits for the last laggard.
      const laggard = kind ? undefined : found.find((each) => !isReady(each))
      const present = laggard && (await this.get(laggard.kind, laggard.metadata.name))
      if (present && !isReady(present)) {
        found = found.with(found.indexOf(laggard), present)
        return false
      }
      found = (await this.list(kind)).filter(({ metadata }) => !name || metadata.name === name)
      return found.length > 0 && found.every(isReady)
    }
    const laggards = () =>
      found
        .filter((each) => !isReady(each))
        .map((each) => `${each.kind}/${each.metadata.name} ${JSON.stringify(each.status)}`)
    await waitFor(allReady, () => `Ready:\n${laggards().join('\n')}\n${this.output}`)
  }

  /** Calls the node's gateway with the admin token, another `token`, or with `token: null` none. */
  fetch(path: string, request: Request = {}) {
    return this.#send(this.endpoints.http + path, request)
  }

  /** Calls the Kubernetes API in the same way. */
  api(path: string, request: Request = {}) {
    return this.#send(this.endpoints.api + path, { dispatcher: this.#apiTrust, ...request })
  }

  cli(...args: string[]) {
    return edgewright([...args, '--data-dir', this.dataDir], this.#options)
  }

  /** A service of the node over its Unix socket, which also reaches into a network namespace. */
  service<M extends Methods>(service: Service<M>) {
    const reach = (host) => (this.#sockets ??= new LocalSockets(this.agentDir)).reach(host)
    return clientOf(
      service,
      router(async (request) => [await reach(request.host), request]),
    )
  }

  async pid(host: 'plc' | 'sandbox') {
    return (await this.service(hostService(host)).describe()).pid
  }

  /** kill -9 of `up` alone. The PLC and sandbox processes run on, until `start` adopts them. */
  crash() {
    return this.stop('SIGKILL')
  }

  /** Answers the exit code. */
  async stop(signal: NodeJS.Signals = 'SIGINT') {
    this.#sockets?.close()
    this.#sockets = undefined
    if (this.process.exitCode === null && this.process.signalCode === null) {
      this.process.kill(signal)
      await once(this.process, 'exit')
    }
    return this.process.exitCode
  }

  async [Symbol.asyncDispose]() {
    await this.stop()
  }

  #send(url: string, { json, token = this.endpoints.adminToken, headers, ...init }: Request) {
    return fetch(url, {
      ...(json !== undefined && { method: 'POST', body: JSON.stringify(json) }),
      ...init,
      headers: {
        ...(token !== null && { authorization: `Bearer ${token}` }),
        ...(json !== undefined && { 'content-type': 'application/json' }),
        ...headers,
      },
    })
  }
}

export function startPlant(options: PlantOptions = {}) {
  return new Plant(options).start()
}
