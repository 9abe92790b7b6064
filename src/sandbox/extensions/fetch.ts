import { AddressGuard } from '../../network/address-guard.ts'
import type { HostContext } from '../../runtime/host-context.ts'
import { uploads } from '../bodies/uploads.ts'
import type { Extension, WorkloadSpec } from '../isolates/extension.ts'
import { parseGuestRequest } from '../outbound/guest-request.ts'
import { bufferAnswer, HttpClient } from '../outbound/http-client.ts'

/** `fetch` and `http`. A request ends with the call that made it. */
export async function fetchExtension(context: HostContext, { grants }: WorkloadSpec): Promise<Extension> {
  const client = new HttpClient(new AddressGuard(grants?.network?.allow))
  const blobs = await context.use(uploads)
  return {
    guest: new URL('../guest/fetch.ts', import.meta.url),
    operations: {
      async fetch(call, given) {
        const { timeout, ...request } = parseGuestRequest(given, blobs)
        const signal = timeout ? AbortSignal.any([call.signal, AbortSignal.timeout(timeout)]) : call.signal
        const { stream, ...response } = await client.send(request, signal)
        const bytes = await bufferAnswer(stream)
        // A copy, since a small Buffer shares its memory with unrelated ones, and all of that would cross.
        return { ...response, bytes: new Uint8Array(bytes) }
      },
    },
  }
}
