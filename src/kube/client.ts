import { setTimeout as delay } from 'node:timers/promises'
import type { KubeConfig } from '@kubernetes/client-node'
import type { Dispatcher } from 'undici'
import { productVersion } from '../resources/product-version.ts'
import { lacksAddedKind } from './added-kinds.ts'
import { ApiError, ApiUnreachable, isApiError } from './api-error.ts'
import { addressOf, apiTypeOf, pathOf, type Address, type ApiObject } from './api-object.ts'
import { Connection } from './connection.ts'
import { loadKubeconfig, type KubeconfigSource } from './kubeconfig.ts'
import { acceptOutlines, outlineOf } from './outline.ts'

type Named = Address & { name: string }
type Query = Record<string, string | number | boolean | undefined>

export interface RawRequest {
  method?: Dispatcher.HttpMethod
  path: string
  query?: Query
  /** Sent as JSON. */
  body?: unknown
  headers?: Record<string, string>
  signal?: AbortSignal
}

export interface ListOptions {
  namespace?: string
  labelSelector?: string
  fieldSelector?: string
  /** Answers only the outline of each object, and never holds the content of many. */
  outlines?: boolean
  signal?: AbortSignal
}

export interface Listing<T> {
  items: T[]
  resourceVersion: string
  /** The kind is newer than the cluster's CRDs, so the list is empty and cannot be watched. */
  lacksCrd?: true
}

export interface WatchOptions extends ListOptions {
  resourceVersion?: string
  /** The server ends the watch after this long. */
  timeoutSeconds?: number
  /** The watch fails with `ApiUnreachable` when nothing, not even a bookmark, arrives for this long. */
  silenceMs?: number
}

export interface WriteOptions {
  dryRun?: boolean
  subresource?: 'status'
  /** Refuses unknown fields, which are otherwise dropped. */
  strict?: boolean
  signal?: AbortSignal
}

/** A bookmark's object holds only `metadata.resourceVersion`. */
export interface WatchEvent<T> {
  type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'
  object: T
}

const patchTypes = {
  merge: 'application/merge-patch+json',
  json: 'application/json-patch+json',
  strategic: 'application/strategic-merge-patch+json',
}
const answerWithinMs = 30_000
const triesWhenThrottled = 5
/** Even metadata can have 256 KiB of annotations. */
const outlinesPerPage = 50

function writeQuery({ dryRun, strict }: WriteOptions): Query {
  return {
    fieldManager: 'edgewright',
    dryRun: dryRun ? 'All' : undefined,
    fieldValidation: strict ? 'Strict' : undefined,
  }
}

/** Kubernetes leaves the kind out of the listed items of its own kinds, and gives outlines another. */
function asKind(kind: string, item: ApiObject, outlines: boolean | undefined): ApiObject {
  const type = { apiVersion: apiTypeOf(kind).apiVersion, kind }
  return outlines ? outlineOf({ ...item, ...type }) : { ...type, ...item }
}

/** The Kubernetes API, embedded or real. Every method throws `ApiError` for a refusal and `ApiUnreachable` for none. */
export class KubeClient {
  readonly server: string
  /** That of the kubeconfig's context, or `default`. */
  readonly namespace: string
  readonly #config: KubeConfig
  readonly #connection: Connection

  static async connect(source: KubeconfigSource): Promise<KubeClient> {
    return new KubeClient(await loadKubeconfig(source))
  }

  private constructor(config: KubeConfig) {
    this.server = config.getCurrentCluster()?.server.replace(/\/+$/, '') ?? ''
    this.namespace = config.getContextObject(config.getCurrentContext())?.namespace?.trim() || 'default'
    this.#config = config
    this.#connection = new Connection(config)
  }

  /** The same API as someone else. A client certificate would outrank the token, so nothing of ours goes along. */
  asUser(token: string): KubeClient {
    const config = new (this.#config.constructor as new () => KubeConfig)()
    const cluster = this.#config.getCurrentCluster()
    if (cluster) config.loadFromClusterAndUser(cluster, { name: 'user', token })
    return new KubeClient(config)
  }

  async bearerToken(): Promise<string | undefined> {
    return (await this.#connection.credentials()).headers.authorization?.replace(/^Bearer /, '')
  }

  /** Answers `undefined` where there is no such object. */
  async get<T = ApiObject>(address: Named, signal?: AbortSignal): Promise<T | undefined> {
    try {
      return await this.request<T>({ path: pathOf(address), signal })
    } catch (error) {
      if (isApiError(error, 404)) return undefined
      throw error
    }
  }

  /** Reads every page, or throws: it never answers part of a list. */
  async list<T = ApiObject>(kind: string, options: ListOptions & { pageSize?: number } = {}): Promise<Listing<T>> {
    try {
      return await this.#readPages(kind, options)
    } catch (error) {
      if (await lacksAddedKind(this, kind, error, options.signal))
        return { items: [], resourceVersion: '', lacksCrd: true }
      throw error
    }
  }

  async #readPages<T>(kind: string, options: ListOptions & { pageSize?: number }): Promise<Listing<T>> {
    const { namespace, signal, outlines, pageSize = outlines ? outlinesPerPage : 500, ...selectors } = options
    const headers = outlines ? acceptOutlines('PartialObjectMetadataList') : undefined
    const items: T[] = []
    let page: { items: ApiObject[] | null; metadata: { resourceVersion: string; continue?: string } } | undefined
    do {
      const query: Query = { ...selectors, limit: pageSize, continue: page?.metadata.continue }
      page = await this.request<NonNullable<typeof page>>({ path: pathOf({ kind, namespace }), query, headers, signal })
      for (const item of page.items ?? []) items.push(asKind(kind, item, outlines) as T)
    } while (page.metadata.continue)
    return { items, resourceVersion: page.metadata.resourceVersion }
  }

  /** As `get`, for one who has the right to list. */
  async find<T = ApiObject>({ kind, namespace, name }: Named, signal?: AbortSignal): Promise<T | undefined> {
    return (await this.list<T>(kind, { namespace, fieldSelector: `metadata.name=${name}`, signal })).items[0]
  }

  /**
   * One watch request. It ends when the server ends it or `signal` aborts, and does not reconnect.
   * A version that is too old throws `ApiError` 410, whether it comes as HTTP status or as an ERROR event.
   */
  async *watch<T = ApiObject>(kind: string, options: WatchOptions = {}): AsyncGenerator<WatchEvent<T>> {
    const { namespace, signal, outlines, silenceMs = 0, ...rest } = options
    const headers = outlines ? acceptOutlines('PartialObjectMetadata') : undefined
    const query = { ...rest, watch: true, allowWatchBookmarks: true }
    try {
      const { body } = await this.#send({ path: pathOf({ kind, namespace }), query, headers, signal }, silenceMs)
      let pending = ''
      for await (const chunk of body.setEncoding('utf8') as AsyncIterable<string>) {
        const lines = chunk.split('\n')
        lines[0] = pending + lines[0]
        pending = lines.pop() ?? ''
        for (const line of lines.filter(Boolean)) {
          const event = JSON.parse(line) as WatchEvent<ApiObject> | { type: 'ERROR'; object: unknown }
          if (event.type === 'ERROR') throw new ApiError(500, event.object)
          yield { type: event.type, object: asKind(kind, event.object, outlines) as T }
        }
      }
    } catch (error) {
      if (!signal?.aborted) throw this.#failure(error)
    }
  }

  create<T extends ApiObject>(object: T, options: WriteOptions = {}): Promise<T> {
    const path = pathOf({ kind: object.kind, namespace: object.metadata.namespace })
    return this.request({ method: 'POST', path, query: writeQuery(options), body: object, signal: options.signal })
  }

  replace<T extends ApiObject>(object: T, options: WriteOptions = {}): Promise<T> {
    const path = pathOf({ ...addressOf(object), subresource: options.subresource })
    return this.request({ method: 'PUT', path, query: writeQuery(options), body: object, signal: options.signal })
  }

  patch<T = ApiObject>(
    address: Named,
    type: keyof typeof patchTypes,
    patch: unknown,
    options: WriteOptions = {},
  ): Promise<T> {
    return this.request({
      method: 'PATCH',
      path: pathOf({ subresource: options.subresource, ...address }),
      query: writeQuery(options),
      headers: { 'content-type': patchTypes[type] },
      body: patch,
      signal: options.signal,
    })
  }

  /** Answers whether the object was there. With `uid`, a newer object of the same name gives a 409. */
  async delete(
    address: Named,
    options: { uid?: string; dryRun?: boolean; signal?: AbortSignal } = {},
  ): Promise<boolean> {
    const { uid, dryRun, signal } = options
    const body = {
      apiVersion: 'v1',
      kind: 'DeleteOptions',
      preconditions: uid && { uid },
      dryRun: dryRun ? ['All'] : undefined,
    }
    try {
      await this.request({ method: 'DELETE', path: pathOf(address), body, signal })
      return true
    } catch (error) {
      if (isApiError(error, 404)) return false
      throw error
    }
  }

  /** Any call that answers JSON. */
  async request<T = unknown>(request: RawRequest): Promise<T> {
    try {
      const { body } = await this.#send(request, answerWithinMs)
      return (await body.json()) as T
    } catch (error) {
      request.signal?.throwIfAborted()
      throw this.#failure(error)
    }
  }

  /** Ends every connection, and with it every call and watch. */
  close(): Promise<void> {
    return this.#connection.close()
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  #failure(error: unknown): Error {
    return error instanceof ApiError ? error : new ApiUnreachable(this.server, error)
  }

  async #send(request: RawRequest, bodyTimeout: number, tries = 1): Promise<Dispatcher.ResponseData> {
    const { dispatcher, headers } = await this.#connection.credentials()
    const url = new URL(this.server + request.path)
    for (const [name, value] of Object.entries(request.query ?? {})) {
      if (value !== undefined) url.searchParams.set(name, String(value))
    }
    const options = {
      origin: url.origin,
      path: url.pathname + url.search,
      method: request.method ?? 'GET',
      headers: {
        accept: 'application/json',
        'user-agent': `edgewright/${productVersion}`,
        ...(request.body !== undefined && { 'content-type': 'application/json' }),
        ...headers,
        ...request.headers,
      },
      body: JSON.stringify(request.body),
      signal: request.signal,
      headersTimeout: answerWithinMs,
      bodyTimeout,
      // Over HTTP/2 the replacement of a mute watch would share its dead connection.
      allowH2: false,
    }
    const response = await dispatcher.request(options)
    if (response.statusCode < 300) return response

    const refusal = new ApiError(response.statusCode, await response.body.json().catch(() => undefined))
    if (response.statusCode !== 429 || tries === triesWhenThrottled) throw refusal
    const seconds = Math.min(Number(response.headers['retry-after']) || 1, 10)
    await delay(seconds * 1000, undefined, { signal: request.signal })
    return this.#send(request, bodyTimeout, tries + 1)
  }
}
