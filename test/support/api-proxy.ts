import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer, type ServerResponse } from 'node:http'
import { request as send } from 'node:https'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import type { ApiServer } from './api-server.ts'
import { temporaryFolder } from './command-line.ts'
import { parse } from './yaml.ts'

export interface Call {
  method: string
  path: string
  query: URLSearchParams
  contentType?: string
  isWatch: boolean
  isOpen: boolean
  /** On the monotonic clock. */
  at: number
  status?: number
  response: ServerResponse
  /** Leaves the answer open, and passes nothing more on. */
  mute(): void
}

/** Stands between a client and the embedded API, records each call, and lets a test answer in the API's place. */
export class ApiProxy {
  readonly calls: Call[] = []
  kubeconfig: string
  /** Answers true where it has taken the call. */
  intercept?: (call: Call) => unknown
  readonly #server = createServer()

  static async before(api: Pick<ApiServer, 'kubeconfig'>) {
    const config = parse(readFileSync(api.kubeconfig, 'utf8'))
    const { server, 'certificate-authority-data': authority } = config.clusters[0].cluster
    const proxy = new ApiProxy()
    proxy.#server.on('request', (request, response) => {
      const { method, url, headers } = request
      const [path, isWatch] = [url.split('?')[0], url.includes('watch=true')]
      const query = new URL(url, server).searchParams
      const call: Call = { method, path, query, isWatch, response, isOpen: true, at: performance.now(), mute() {} }
      call.contentType = headers['content-type']
      proxy.calls.push(call)
      response.on('close', () => (call.isOpen = false))
      if (proxy.intercept?.(call)) return
      const onward = send(server + url, { method, headers, ca: Buffer.from(authority, 'base64') }, (answer) => {
        call.status = answer.statusCode
        call.mute = () => answer.unpipe(response)
        response.writeHead(answer.statusCode, answer.headers).flushHeaders()
        answer.on('error', () => response.destroy()).pipe(response)
      })
      response.on('close', () => response.writableFinished || onward.destroy())
      request.pipe(onward.on('error', () => response.destroy()))
    })
    await once(proxy.#server.listen(0, '127.0.0.1'), 'listening')
    const { port } = proxy.#server.address() as AddressInfo
    config.clusters[0].cluster = { server: `http://127.0.0.1:${port}`, 'insecure-skip-tls-verify': true }
    proxy.kubeconfig = join(temporaryFolder({ kubeconfig: JSON.stringify(config) }), 'kubeconfig')
    return proxy
  }

  get openWatches() {
    return this.calls.filter(({ isWatch, isOpen }) => isWatch && isOpen)
  }

  close() {
    this.#server.close().closeAllConnections()
  }
}
