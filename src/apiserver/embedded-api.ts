import { hash, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { join } from 'node:path'
import { errorMessage } from '../resources/error-message.ts'
import { discoveryDocument } from './discovery.ts'
import { ObjectStore } from './object-store.ts'
import { Refusal } from './refusal.ts'
import { namespaceType, Registry } from './registry.ts'
import { ResourceRoutes } from './resource-routes.ts'

export interface EmbeddedApi {
  handle: (request: IncomingMessage, response: ServerResponse) => void
  close(): void
}

const eventLifeMs = 3_600_000
const maxEvents = 2000

/** There is one user, who may do everything. */
const reviews: Record<string, object> = {
  '/apis/authorization.k8s.io/v1/selfsubjectaccessreviews': {
    kind: 'SelfSubjectAccessReview',
    apiVersion: 'authorization.k8s.io/v1',
    status: { allowed: true },
  },
  '/apis/authentication.k8s.io/v1/selfsubjectreviews': {
    kind: 'SelfSubjectReview',
    apiVersion: 'authentication.k8s.io/v1',
    status: { userInfo: { username: 'admin' } },
  },
}

function expireEvents(store: ObjectStore): void {
  const newestFirst = store
    .list('Event')
    .sort((a, b) => Number(b.metadata.resourceVersion) - Number(a.metadata.resourceVersion))
  for (const [index, event] of newestFirst.entries()) {
    const age = Date.now() - Date.parse((event.lastTimestamp ?? event.metadata.creationTimestamp) as string)
    if (index >= maxEvents || age > eventLifeMs) store.write(event, true)
  }
}

/** The part of the Kubernetes API that Edgewright and kubectl use, for one machine. */
export async function openEmbeddedApi(folder: string, adminToken: string): Promise<EmbeddedApi> {
  const store = new ObjectStore(join(folder, 'objects.sqlite'))
  if (!store.get('Namespace', { name: 'default' })) {
    const options = { dryRun: false, status: false, fieldValidation: 'Strict', warn: () => undefined }
    await new Registry(store).create(
      namespaceType(),
      { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'default' } },
      options,
    )
  }
  const routes = new ResourceRoutes(store)
  const expected = hash('sha256', `Bearer ${adminToken}`, 'buffer')
  // A full disk must not end the process; the next round tries again.
  const expiry = setInterval(() => void Promise.try(expireEvents, store).catch(() => undefined), 60_000)

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<object | undefined> {
    const url = new URL(`https://localhost${request.url}`)
    if (url.pathname === '/healthz') return void response.end('ok')
    if (!timingSafeEqual(hash('sha256', request.headers.authorization ?? '', 'buffer'), expected)) {
      throw new Refusal('Unauthorized', 'Unauthorized')
    }
    if (url.pathname === '/readyz' || url.pathname === '/livez') return void response.end('ok')
    const fixed = request.method === 'POST' ? reviews[url.pathname] : discoveryDocument(url.pathname)
    return fixed ?? (await routes.answer(request, response, url))
  }

  return {
    handle(request, response) {
      const send = (body: object | undefined): unknown =>
        body && response.setHeader('content-type', 'application/json').end(JSON.stringify(body))
      answer(request, response).then(send, (error: unknown) => {
        if (response.headersSent) return void response.destroy()
        const refusal =
          error instanceof Refusal
            ? error
            : new Refusal('InternalError', `Internal error occurred: ${errorMessage(error)}`)
        response.statusCode = refusal.code
        send(refusal)
      })
    },
    close() {
      clearInterval(expiry)
      store.close()
    },
  }
}
