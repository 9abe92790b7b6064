import type { RequestOptions } from 'node:https'
import type { KubeConfig, RequestContext } from '@kubernetes/client-node'
import { Agent, type Dispatcher } from 'undici'

export interface Credentials {
  dispatcher: Dispatcher
  headers: Record<string, string>
}

const rereadAfterMs = 1000

/**
 * Keeps one dispatcher, and so its TLS connections, for as long as the certificates stay the same.
 * Left alone, the library makes a new one for every call.
 */
export class Connection {
  readonly #config: KubeConfig
  #kept?: { certificates: string; dispatcher: Dispatcher }
  #credentials?: Promise<Credentials>
  #readAt = 0

  constructor(config: KubeConfig) {
    this.#config = config
  }

  credentials(): Promise<Credentials> {
    if (!this.#credentials || performance.now() - this.#readAt > rereadAfterMs) {
      this.#readAt = performance.now()
      this.#credentials = this.#read()
    }
    return this.#credentials
  }

  async close(): Promise<void> {
    await this.#kept?.dispatcher.destroy()
  }

  async #read(): Promise<Credentials> {
    const tls: RequestOptions = {}
    await this.#config.applyToHTTPSOptions(tls)
    const certificates = [tls.ca, tls.cert, tls.key].map(String).join('\n')

    const headers: Record<string, string> = {}
    let offered: Dispatcher | undefined
    const request = {
      setHeaderParam: (name: string, value: string) => (headers[name.toLowerCase()] = value.trim()),
      setDispatcher: (dispatcher: Dispatcher) => (offered = dispatcher),
    }
    await this.#config.applySecurityAuthentication(request as unknown as RequestContext)

    if (this.#kept?.certificates !== certificates) {
      // Calls and watches on the old one run to their end.
      this.#kept?.dispatcher.close().catch(() => undefined)
      this.#kept = { certificates, dispatcher: offered ?? new Agent() }
    }
    return { dispatcher: this.#kept.dispatcher, headers }
  }
}
