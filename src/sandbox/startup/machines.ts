import type { HostContext } from '../../runtime/host-context.ts'
import { type HttpHandler, pathSegments } from '../../runtime/http/exchange.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { parseJsonBody } from '../../runtime/http/request-body.ts'
import { BlobScope } from '../bodies/blob-store.ts'
import { decodeBody, requestSource } from '../bodies/decode-body.ts'
import { sendReply } from '../bodies/reply.ts'
import { gateway } from '../gateway/gateway.ts'
import { type Body, gatherEntries } from '../guest/body.ts'
import { callMachine, machineRegistry, MachineRegistry } from '../machines/machine-registry.ts'

/** `/{name or uid}/{environment}/call/{route}` */
function machineRoute(registry: MachineRegistry): HttpHandler {
  return async (exchange) => {
    const { request, response, caller, address } = exchange
    const [ref, environment, word, ...segments] = pathSegments(exchange.path)
    if (word !== 'call')
      throw new HttpError(404, 'a route of a Machine is /v1/machine/{name}/{environment}/call/{route}')
    const { storage, blobMb } = registry.find(ref, environment)
    const blobs = new BlobScope(storage.blobs, blobMb)
    try {
      const source = requestSource(exchange)
      const body: Body = source ? await decodeBody(source, blobs) : ['none']
      if (body[0] === 'json') parseJsonBody(body[1])
      const query = exchange.query ? gatherEntries(new URLSearchParams(exchange.query)) : null
      // A token of the node is not for a Machine's code to see.
      const headers = (caller ? { ...request.headers, authorization: undefined } : request.headers) as Record<
        string,
        string
      >
      // Looked up again, since a new version may have taken over during an upload.
      const reply = await callMachine(
        registry.find(ref, environment),
        [request.method ?? 'GET', segments, query, headers, body, address],
        { blobs },
      )
      await sendReply(response, reply)
    } finally {
      blobs.release()
    }
  }
}

export default async function serveMachines(context: HostContext): Promise<void> {
  const [front, registry] = await Promise.all([context.use(gateway), context.use(machineRegistry)])
  front.mount({ prefix: '/v1/machine', access: 'public' }, machineRoute(registry))
}
