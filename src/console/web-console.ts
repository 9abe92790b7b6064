import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Duplex } from 'node:stream'
import type { ConsoleOptions, ConsoleServer } from './console-server.ts'
import { loginPath } from './login-path.ts'
import { Tickets } from './tickets.ts'

/** The console, of which nothing more is loaded until someone asks for it. */
export class WebConsole {
  readonly #options: ConsoleOptions
  readonly #links = new Tickets<string>(3_600_000, 100)
  #server: Promise<ConsoleServer> | undefined

  constructor(options: ConsoleOptions) {
    this.#options = options
  }

  /** The path of a link that signs in as this token's user, once. */
  linkFor(token: string): string {
    return loginPath(this.#links.issue(token))
  }

  request(request: IncomingMessage, response: ServerResponse): void {
    this.#loaded()
      .then((server) => server.answer(request, response))
      .catch((error: unknown) => {
        this.#options.log.error({ err: error }, 'a request to the console failed')
        response.writeHead(500).end("the request failed; the operator's log has the cause\n")
      })
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    this.#loaded()
      .then((server) => server.upgrade(request, socket, head))
      .catch(() => socket.destroy())
  }

  #loaded(): Promise<ConsoleServer> {
    return (this.#server ??= import('./console-server.ts').then(
      ({ ConsoleServer }) => new ConsoleServer(this.#options, this.#links),
    ))
  }
}
