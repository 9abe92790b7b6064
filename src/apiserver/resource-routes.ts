import type { IncomingMessage, ServerResponse } from 'node:http'
import { isJsonObject } from '../resources/schema/crd.ts'
import type { WriteOptions } from './admission.ts'
import { storeKey, type ObjectStore, type Stored } from './object-store.ts'
import { patcherFor } from './patches.ts'
import { groupOf, invalid, notOffered, Refusal } from './refusal.ts'
import { Registry, type Preconditions, type Target } from './registry.ts'
import { mediaTypeOf, readBody } from './request-body.ts'
import { selectorOf } from './selectors.ts'
import { rootOf, servedTypes, type ServedType } from './served-types.ts'
import { tableMaker } from './table.ts'
import { serveWatch } from './watch.ts'

interface Call {
  request: IncomingMessage
  response: ServerResponse
  query: URLSearchParams
  type: ServedType
  namespace?: string
  name?: string
  status: boolean
}

const partial = { apiVersion: 'meta.k8s.io/v1', kind: 'PartialObjectMetadata' }
const routePattern = /^\/(api\/v1|apis\/[^/]+\/v1)(?:\/namespaces\/([^/]+))?\/([^/]+)(?:\/([^/]+)(\/status)?)?\/?$/

function parseRoute(path: string): Pick<Call, 'type' | 'namespace' | 'name' | 'status'> {
  const [, root, namespace, plural, name, status] = routePattern.exec(path) ?? []
  const type = servedTypes.find((each) => each.plural === plural && rootOf(each.apiVersion) === root)
  if (!type || (status && !type.ours) || (namespace && !type.namespaced)) throw notOffered(path)
  return { type, namespace, name, status: status !== undefined }
}

function writeOptions({ query, response, status }: Call): WriteOptions {
  let warnings = 0
  return {
    status,
    dryRun: query.has('dryRun'),
    fieldValidation: query.get('fieldValidation') ?? 'Warn',
    warn(message) {
      const printable = message.slice(0, 256).replaceAll(/[^ -~]/g, '?')
      if (++warnings <= 16) response.appendHeader('warning', `299 - ${JSON.stringify(printable)}`)
    },
  }
}

/** Holds a body to the kind, namespace and name in the URL. */
function asObject(body: unknown, { type, namespace, name }: Call): Stored {
  const refuse = (message: string): Refusal => new Refusal('BadRequest', message)
  if (!isJsonObject(body) || !isJsonObject(body.metadata ?? {})) throw refuse('the body is not an object with metadata')
  const object = { apiVersion: type.apiVersion, kind: type.kind, ...body } as Stored
  const metadata = {
    ...object.metadata,
    namespace: type.namespaced ? object.metadata?.namespace || namespace : undefined,
  }
  if (object.kind !== type.kind || object.apiVersion !== type.apiVersion)
    throw refuse(`the body is not a ${type.kind} of ${type.apiVersion}`)
  if (metadata.namespace !== namespace)
    throw refuse('the namespace of the provided object does not match the namespace sent on the request')
  if (name && metadata.name !== name)
    throw refuse(`the name of the object (${metadata.name}) does not match the name on the URL (${name})`)
  return { ...object, metadata }
}

function parseContinue(token: string): [revision: number, after: string] {
  const [, revision, after] = /^(\d+) (.+)$/.exec(Buffer.from(token, 'base64url').toString()) ?? []
  if (!after) throw new Refusal('BadRequest', 'invalid continue token')
  return [Number(revision), after]
}

/** The REST verbs on objects and collections. */
export class ResourceRoutes {
  readonly #store: ObjectStore
  readonly #registry: Registry

  constructor(store: ObjectStore) {
    this.#store = store
    this.#registry = new Registry(store)
  }

  /** Answers the body, or nothing where it streams. */
  answer(request: IncomingMessage, response: ServerResponse, url: URL): Promise<object | undefined> {
    const call = { request, response, query: url.searchParams, ...parseRoute(url.pathname) }
    const { type, namespace, name } = call
    const { method } = request
    if (method === 'GET') return this.#read(call)
    const placed = namespace !== undefined || !type.namespaced
    if (placed && !name && method === 'POST') return this.#create(call)
    if (placed && name && (method === 'PUT' || method === 'PATCH')) return this.#update(call, { type, namespace, name })
    if (placed && !call.status && method === 'DELETE') return this.#delete(call)
    throw new Refusal('MethodNotAllowed', 'the server does not allow this method on the requested resource')
  }

  async #read({ request, response, query, type, namespace, name }: Call): Promise<object | undefined> {
    const table = request.headers.accept?.includes('as=Table')
      ? await tableMaker(type.kind, query.get('includeObject'))
      : undefined
    const isPartial = request.headers.accept?.includes('as=PartialObjectMetadata')
    const present = (object: Stored): object =>
      table?.([object], { resourceVersion: object.metadata.resourceVersion }) ??
      (isPartial ? { ...partial, metadata: object.metadata } : object)
    if (name) return present(this.#registry.get({ type, namespace, name }))
    const selected = selectorOf(type.kind, namespace, query)
    if (['true', '1'].includes(query.get('watch') ?? '')) {
      serveWatch(this.#store, { type, query, selected, present }, response)
      return undefined
    }

    const token = query.get('continue')
    const [revision, after] = token ? parseContinue(token) : [this.#store.revision, '']
    const all = this.#store
      .list(type.kind, revision)
      .filter((object) => storeKey(object.metadata) > after && selected(object))
    const limit = Number(query.get('limit'))
    const items = limit > 0 ? all.slice(0, limit) : all
    const last = items.length < all.length ? items.at(-1) : undefined
    const metadata = {
      resourceVersion: String(revision),
      continue: last && Buffer.from(`${revision} ${storeKey(last.metadata)}`).toString('base64url'),
    }
    if (isPartial && !table) return { ...partial, kind: `${partial.kind}List`, metadata, items: items.map(present) }
    return table?.(items, metadata) ?? { apiVersion: type.apiVersion, kind: `${type.kind}List`, metadata, items }
  }

  async #create(call: Call): Promise<object> {
    const created = await this.#registry.create(
      call.type,
      asObject(await readBody(call.request), call),
      writeOptions(call),
    )
    call.response.statusCode = 201
    return created
  }

  async #update(call: Call, target: Target): Promise<object> {
    const { request, type } = call
    const patcher = request.method === 'PATCH' && patcherFor(type, mediaTypeOf(request))
    const body = await readBody(request)
    if (patcher) {
      const options = { ...writeOptions(call), patched: true }
      return this.#registry.update(target, async (stored) => asObject(await patcher(stored, body), call), options)
    }
    const object = asObject(body, call)
    this.#registry.get(target)
    if (type.ours && !object.metadata.resourceVersion) {
      throw invalid(type.kind, target.name, [
        { type: 'Invalid', path: ['metadata', 'resourceVersion'], message: 'must be specified for an update' },
      ])
    }
    return this.#registry.update(target, () => object, writeOptions(call))
  }

  async #delete({ request, query, type, namespace, name }: Call): Promise<object> {
    const options = ((await readBody(request)) ?? {}) as { preconditions?: Preconditions; dryRun?: unknown[] }
    const dryRun = query.has('dryRun') || Boolean(options.dryRun?.length)
    if (!name) {
      const items = this.#store.list(type.kind).filter(selectorOf(type.kind, namespace, query))
      for (const { metadata } of items) this.#registry.delete({ type, namespace, name: metadata.name }, {}, dryRun)
      return { apiVersion: type.apiVersion, kind: `${type.kind}List`, metadata: {}, items }
    }
    const target = { type, namespace, name }
    const details = { name, group: groupOf(type.kind), kind: type.plural, uid: this.#registry.get(target).metadata.uid }
    const held = this.#registry.delete(target, options.preconditions ?? {}, dryRun)
    return held ?? { kind: 'Status', apiVersion: 'v1', metadata: {}, status: 'Success', details }
  }
}
