import { type ChildProcess, execFileSync, spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { userInfo } from 'node:os'
import { createInterface } from 'node:readline'
import { temporaryFolder } from './command-line.ts'
import { unusedPort } from './unused-port.ts'
import { waitFor } from './wait.ts'

export interface MosquittoOptions {
  port?: number
  /** With `clientCertificates`, the broker demands one of its own authority. */
  tls?: boolean | { clientCertificates: boolean }
  /** By user name. With them, anonymous clients are refused. */
  passwords?: Record<string, string>
  /** The text of an ACL file, such as `topic readwrite open/#`. */
  acl?: string
  /** Further lines of mosquitto.conf. */
  settings?: string[]
}

export interface SeenMessage {
  topic: string
  payload: Buffer
  text: string
  qos: number
  /** As the sender set it. */
  retain: boolean
}

async function makeCertificates() {
  const { createAuthority, issueIdentity } = await import('../../src/pki/issue.ts')
  const authority = await createAuthority('broker authority')
  const lifetimeMs = 86_400_000
  return {
    authority: authority.cert,
    server: await issueIdentity(authority, { commonName: 'broker', hosts: ['127.0.0.1'], usage: 'server', lifetimeMs }),
    client: await issueIdentity(authority, { commonName: 'node', usage: 'client', lifetimeMs }),
  }
}

/**
 * A real Mosquitto on loopback. `publish` and `watch` use its own clients through a second port, which needs no TLS or
 * login and has no ACL.
 */
export class Mosquitto {
  port: number
  url: string
  /** In PEM, and only with `tls`. The server's certificate is for 127.0.0.1. */
  certificates?: Awaited<ReturnType<typeof makeCertificates>>
  /** All that it has logged over all its starts: connections, and a line `<client id> <QoS> <topic>` per subscription. */
  log = ''
  #toolPort: number
  #folder: string
  #process?: ChildProcess
  readonly #tools = new Set<ChildProcess>()

  static async start({ port, tls, passwords, acl, settings = [] }: MosquittoOptions = {}) {
    const broker = new Mosquitto()
    broker.port = port ?? (await unusedPort())
    broker.#toolPort = await unusedPort()
    broker.url = `${tls ? 'mqtts' : 'mqtt'}://127.0.0.1:${broker.port}`
    const certificates = (broker.certificates = tls ? await makeCertificates() : undefined)
    broker.#folder = temporaryFolder({
      'mosquitto.conf': [
        `per_listener_settings true\nuser ${userInfo().username}\nset_tcp_nodelay true\nmax_queued_messages 1000000`,
        ...['error', 'warning', 'notice', 'information', 'subscribe'].map((type) => `log_type ${type}`),
        `listener ${broker.#toolPort} 127.0.0.1\nallow_anonymous true`,
        `listener ${broker.port} 127.0.0.1\nallow_anonymous ${!passwords}`,
        tls ? 'certfile tls.crt\nkeyfile tls.key' : '',
        typeof tls === 'object' && tls.clientCertificates ? 'cafile ca.crt\nrequire_certificate true' : '',
        passwords ? 'password_file passwords' : '',
        acl === undefined ? '' : 'acl_file acl',
        ...settings,
        '',
      ].join('\n'),
      passwords: '',
      acl: `${acl ?? ''}\n`,
      ...(certificates && {
        'ca.crt': certificates.authority,
        'tls.crt': certificates.server.cert,
        'tls.key': certificates.server.key,
      }),
    })
    for (const login of Object.entries(passwords ?? {}))
      execFileSync('mosquitto_passwd', ['-b', 'passwords', ...login], { cwd: broker.#folder })
    await broker.start()
    return broker
  }

  get #isRunning() {
    return this.#process?.exitCode === null && this.#process.signalCode === null
  }

  /** Starts it again on the same port, without the retained messages. */
  async start() {
    if (this.#isRunning) return
    const from = this.log.length
    this.#process = spawn('/usr/sbin/mosquitto', ['-c', 'mosquitto.conf'], { cwd: this.#folder })
    this.#process.stderr.setEncoding('utf8').on('data', (text) => (this.log += text))
    await this.logged(' running', from)
  }

  /** As in a power cut, so no will is sent. It also ends every `watch` and `sender`. */
  async stop() {
    for (const tool of this.#tools) tool.kill('SIGKILL')
    this.#tools.clear()
    if (this.#isRunning && this.#process.kill('SIGKILL')) await once(this.#process, 'exit')
  }

  async restart() {
    await this.stop()
    await this.start()
  }

  /** Its connections stay open, and it answers nothing until `thaw`. */
  freeze() {
    this.#process.kill('SIGSTOP')
  }

  thaw() {
    this.#process.kill('SIGCONT')
  }

  logged(text: string, from = 0) {
    return waitFor(
      () => this.log.includes(text, from),
      () => `"${text}" from mosquitto:\n${this.log}`,
    )
  }

  /** Resolves when the broker has the message. A list is sent as one message after another, without a pause. */
  async publish(topic: string, payload: string | Buffer | string[], { retain = false } = {}) {
    const mode = Array.isArray(payload) ? '-l' : payload.length > 0 ? '-s' : '-n'
    const tool = spawn('mosquitto_pub', [...this.#toolArguments(topic, 1), mode, ...(retain ? ['-r'] : [])])
    tool.stdin.on('error', () => undefined).end(Array.isArray(payload) ? `${payload.join('\n')}\n` : payload)
    const [code] = await once(tool, 'exit')
    if (code !== 0) throw new Error(`mosquitto_pub ended with ${code}`)
  }

  /** Answers a function that publishes one line, without the cost of a new process each time. */
  sender(topic: string) {
    const tool = spawn('mosquitto_pub', [...this.#toolArguments(topic, 0), '-l'])
    this.#tools.add(tool)
    tool.stdin.on('error', () => undefined)
    return (line: string) => void tool.stdin.write(`${line}\n`)
  }

  /** Resolves once it has subscribed, with a list that grows until the broker stops. */
  async watch(filter: string) {
    const id = randomUUID()
    const format = ['-i', id, '-V', '5', '--retain-as-published', '-F', '%r %q %x %t']
    // With its default of 20, the tool hangs up in a burst at QoS 2.
    const room = ['-D', 'connect', 'receive-maximum', '65535']
    const tool = spawn('mosquitto_sub', [...this.#toolArguments(filter, 2), ...format, ...room])
    this.#tools.add(tool)
    const messages: SeenMessage[] = []
    createInterface(tool.stdout).on('line', (line) => {
      const [retain, qos, hex, ...topic] = line.split(' ')
      const payload = Buffer.from(hex, 'hex')
      messages.push({
        topic: topic.join(' '),
        payload,
        text: String(payload),
        qos: Number(qos),
        retain: retain === '1',
      })
    })
    await this.logged(`${id} 2 `)
    return messages
  }

  [Symbol.asyncDispose]() {
    return this.stop()
  }

  #toolArguments(topic: string, qos: number) {
    return ['-h', '127.0.0.1', '-p', String(this.#toolPort), '-t', topic, '-q', String(qos)]
  }
}
