import { randomBytes, randomUUID } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import type { ObjectMeta } from '../resources/resource.ts'
import { admit, type WriteOptions } from './admission.ts'
import type { ObjectStore, Stored } from './object-store.ts'
import { alreadyExists, conflict, forbidden, invalid, notFound, Refusal } from './refusal.ts'
import { servedTypes, type ServedType } from './served-types.ts'

export interface Target {
  type: ServedType
  namespace?: string
  name: string
}

export interface Preconditions {
  uid?: string
  resourceVersion?: string
}

const modified = 'the object has been modified; please apply your changes to the latest version and try again'
const now = (): string => new Date().toISOString().replace(/\.\d+Z$/, 'Z')

function withoutServerFields(metadata: ObjectMeta): ObjectMeta {
  const owned = [
    'uid',
    'resourceVersion',
    'generation',
    'creationTimestamp',
    'deletionTimestamp',
    'deletionGracePeriodSeconds',
  ]
  return Object.fromEntries(Object.entries(metadata).filter(([name]) => !owned.includes(name))) as unknown as ObjectMeta
}

function asNamespace(object: Stored): Stored {
  const { metadata } = object
  return {
    ...object,
    metadata: { ...metadata, labels: { ...metadata.labels, 'kubernetes.io/metadata.name': metadata.name } },
    spec: { finalizers: ['kubernetes'] },
    status: { phase: metadata.deletionTimestamp ? 'Terminating' : 'Active' },
  }
}

function checkPreconditions({ kind, metadata }: Stored, { uid, resourceVersion }: Preconditions): void {
  if (resourceVersion && resourceVersion !== metadata.resourceVersion) throw conflict(kind, metadata.name, modified)
  if (uid && uid !== metadata.uid) {
    throw conflict(
      kind,
      metadata.name,
      `the UID in the precondition (${uid}) does not match the UID in record (${metadata.uid})`,
    )
  }
}

/** What Kubernetes does on each write: versions, generations, the status subresource, finalizers and namespaces. */
export class Registry {
  readonly #store: ObjectStore

  constructor(store: ObjectStore) {
    this.#store = store
  }

  get(target: Target): Stored {
    const object = this.#store.get(target.type.kind, target)
    if (!object) throw notFound(target.type.kind, target.name)
    return object
  }

  async create(type: ServedType, given: Stored, options: WriteOptions): Promise<Stored> {
    const { generateName, resourceVersion } = given.metadata as ObjectMeta & { generateName?: string }
    const name = given.metadata.name || (generateName ? generateName + randomBytes(3).toString('hex').slice(1) : '')
    const fresh = {
      ...given,
      ...(type.ours && { status: undefined }),
      metadata: { ...withoutServerFields(given.metadata), name },
    }
    const admitted = await admit(fresh, undefined, options)
    const { namespace } = admitted.metadata
    if (namespace && this.get({ type: namespaceType(), name: namespace }).metadata.deletionTimestamp) {
      throw forbidden(
        type.kind,
        name,
        `unable to create new content in namespace ${namespace} because it is being terminated`,
      )
    }
    if (resourceVersion) throw new Refusal('BadRequest', 'resourceVersion should not be set on objects to be created')
    if (this.#store.get(type.kind, admitted.metadata)) throw alreadyExists(type.kind, name)
    const metadata = {
      ...admitted.metadata,
      uid: randomUUID(),
      creationTimestamp: now(),
      ...(type.ours && { generation: 1 }),
    }
    return this.#save({ ...admitted, metadata }, options.dryRun)
  }

  /** `change` is called again if another write comes between. */
  async update(
    target: Target,
    change: (stored: Stored) => Stored | Promise<Stored>,
    options: WriteOptions,
  ): Promise<Stored> {
    const { type, name } = target
    const old = this.get(target)
    const given = await change(old)
    checkPreconditions(old, given.metadata)
    const { uid, resourceVersion, creationTimestamp, deletionTimestamp, generation } = old.metadata
    const kept = { uid, resourceVersion, creationTimestamp, generation, deletionTimestamp }
    const wanted = options.status
      ? { ...old, status: given.status }
      : {
          ...given,
          ...(type.ours && { status: old.status }),
          metadata: {
            ...withoutServerFields(given.metadata),
            ...kept,
            ...(deletionTimestamp && { deletionGracePeriodSeconds: 0 }),
          },
        }
    const object = await admit(wanted, old, options)
    if (this.get(target) !== old) return this.update(target, change, options)

    const { finalizers = [] } = object.metadata
    if (deletionTimestamp && finalizers.some((each) => !old.metadata.finalizers?.includes(each))) {
      const message = 'no new finalizers can be added if the object is being deleted'
      throw invalid(type.kind, name, [{ type: 'Forbidden', path: ['metadata', 'finalizers'], message }])
    }
    if (isDeepStrictEqual(object, old)) return old
    if (generation && !isDeepStrictEqual(object.spec, old.spec)) object.metadata.generation = generation + 1
    return this.#save(object, options.dryRun)
  }

  /** Answers the object where something still holds it. */
  delete(target: Target, preconditions: Preconditions, dryRun: boolean): Stored | undefined {
    const object = this.get(target)
    checkPreconditions(object, preconditions)
    const { kind, metadata } = object
    if (kind === 'Namespace' && target.name === 'default')
      throw forbidden(kind, 'default', 'this namespace may not be deleted')
    if (metadata.deletionTimestamp) return object
    const generation = metadata.generation && { generation: metadata.generation + 1 }
    const marked = {
      ...object,
      metadata: { ...metadata, ...generation, deletionTimestamp: now(), deletionGracePeriodSeconds: 0 },
    }
    const held = this.#isHeld(marked)
    if (kind === 'Namespace' && !dryRun) {
      for (const inner of this.#contentOf(target.name)) this.delete(inner, {}, false)
    }
    const saved = this.#save(marked, dryRun)
    return held || kind === 'Namespace' ? saved : undefined
  }

  #contentOf(namespace: string): Target[] {
    return servedTypes.flatMap((type) =>
      this.#store
        .list(type.kind)
        .flatMap(({ metadata }) => (metadata.namespace === namespace ? [{ ...metadata, type }] : [])),
    )
  }

  #isHeld({ kind, metadata }: Stored): boolean {
    return Boolean(metadata.finalizers?.length) || (kind === 'Namespace' && this.#contentOf(metadata.name).length > 0)
  }

  #save(given: Stored, dryRun: boolean): Stored {
    const object = given.kind === 'Namespace' ? asNamespace(given) : given
    if (dryRun) return object
    const gone = object.metadata.deletionTimestamp !== undefined && !this.#isHeld(object)
    const saved = this.#store.write(object, gone)
    const site = this.#store.get('Namespace', { name: object.metadata.namespace ?? '' })
    if (gone && site?.metadata.deletionTimestamp && !this.#isHeld(site)) this.#store.write(site, true)
    return saved
  }
}

export function namespaceType(): ServedType {
  return servedTypes.find(({ kind }) => kind === 'Namespace') as ServedType
}
