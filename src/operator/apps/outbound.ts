import { Agent, request } from 'undici'
import { AddressGuard, fixedLookup } from '../../network/address-guard.ts'
import { errorCode } from '../../resources/error-message.ts'
import { formatBytes } from '../../resources/reading/limits.ts'

const maxRedirects = 5

/** A request on a user's behalf. On a cluster it may not reach the operator's own loopback or a metadata address. */
export async function fetchOutside(
  address: string,
  options: { embedded: boolean; signal: AbortSignal; json?: object; maxBytes: number },
): Promise<Buffer> {
  const { embedded, signal, json, maxBytes } = options
  const guard = new AddressGuard(embedded ? ['127.0.0.0/8', '::1'] : [])
  let url = new URL(address)
  for (let hops = 0; hops <= maxRedirects; hops++) {
    const addresses = await guard.addressesOf(url.hostname.replaceAll(/^\[|\]$/g, ''), 0).catch((error: unknown) => {
      throw errorCode(error) === 'AddressRefused'
        ? new Error(`${url.hostname} is a loopback or link-local address, which the operator does not call`)
        : error
    })
    await using stack = new AsyncDisposableStack()
    const dispatcher = stack.adopt(new Agent({ connect: { lookup: fixedLookup(addresses) } }), (agent) =>
      agent.destroy(),
    )
    const sent = json && { method: 'POST', body: JSON.stringify(json), headers: { 'content-type': 'application/json' } }
    const { statusCode, headers, body } = await request(url, { dispatcher, signal, ...sent })
    const chunks: Buffer[] = []
    let size = 0
    for await (const chunk of body as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > maxBytes)
        throw new Error(`the answer of ${url.origin} is larger than ${formatBytes(maxBytes)}`)
      chunks.push(chunk)
    }
    if (statusCode < 300) return Buffer.concat(chunks)
    // The rest of a URL may hold a key.
    if (json || typeof headers.location !== 'string')
      throw new Error(`${url.origin} answered with status ${statusCode}`)
    url = new URL(headers.location, url)
  }
  throw new Error(`it was redirected more than ${maxRedirects} times`)
}
