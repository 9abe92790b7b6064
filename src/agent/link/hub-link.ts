import { randomUUID, X509Certificate } from 'node:crypto'
import { cpus, hostname, networkInterfaces, totalmem } from 'node:os'
import { setTimeout as delay } from 'node:timers/promises'
import { readGauge } from '../../metrics/read-metrics.ts'
import { askHub, dialHub, HubRefusal } from '../../network/hub-client.ts'
import { Backoff, pause } from '../../pacing/backoff.ts'
import { hubPaths } from '../../protocol/hub-protocol.ts'
import type { Directive } from '../../protocol/rollout.ts'
import { briefReport, hubLinkService, hubService } from '../../protocol/services/hub.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { errorCode, errorMessage, UserError } from '../../resources/error-message.ts'
import { productVersion } from '../../resources/product-version.ts'
import { clientOf } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import type { Client } from '../../rpc/service.ts'
import type { NodeAgent, PartSource } from '../node-agent.ts'
import { broker } from '../notifications/broker.ts'
import { TrialGuard } from '../rollout/trial-guard.ts'
import { EventOutbox } from './event-outbox.ts'
import { type Enrolment, NodeIdentity } from './node-identity.ts'

export interface HubLinkOptions {
  url: string
  identity: NodeIdentity
  /** Asked while the node has no certificate that the hub accepts. */
  token: () => string | undefined | Promise<string>
}

type Hub = Client<typeof hubService.methods>

const stableMs = 10_000
const longestRenewalCheckMs = 3_600_000

/** A copied card has the same host name, so its address goes along. */
function describeHost(): string {
  let address: string | undefined
  try {
    const all = Object.values(networkInterfaces()).flatMap((each) => each ?? [])
    address = all.find(({ internal, family }) => !internal && family === 'IPv4')?.address
  } catch {
    // A service that may not open netlink sockets cannot list its addresses.
  }
  return address ? `${hostname()} (${address})` : hostname()
}

/** Keeps a node connected to its hub. Nothing that the node runs waits for it. */
export class HubLink {
  readonly #agent: NodeAgent
  readonly #guard: TrialGuard
  readonly #options: HubLinkOptions
  readonly #outbox: EventOutbox
  readonly #closing = new AbortController()
  readonly #instance = randomUUID()
  readonly #running: Promise<void>
  #obeying = Promise.resolve()
  #connected = false

  static async start(agent: NodeAgent, options: HubLinkOptions): Promise<HubLink> {
    const { context } = agent
    const outbox = await EventOutbox.open(context.options.dataDir, context.log)
    ;(await context.use(broker)).listen((notification) => outbox.add(notification))
    context.onClose(() => outbox.store())
    return new HubLink(agent, await TrialGuard.open(agent), outbox, options)
  }

  private constructor(agent: NodeAgent, guard: TrialGuard, outbox: EventOutbox, options: HubLinkOptions) {
    this.#outbox = outbox
    this.#agent = agent
    this.#guard = guard
    this.#options = options
    const { context } = agent
    context.serve(hubLinkService, {
      probe: () => this.#probe(),
      report: () => ({ ...agent.report(), trial: guard.report }),
    })
    readGauge(context.metrics, 'edgewright_agent_connected', 'Whether the agent is connected to its hub.', () => [
      [{}, Number(this.#connected)],
    ])
    readGauge(context.metrics, 'edgewright_agent_plan_info', 'The plan that the node has stored.', () => [
      [{ hash: agent.plan()?.hash ?? '' }, 1],
    ])
    this.#running = this.#stayConnected()
  }

  async close(): Promise<void> {
    this.#closing.abort()
    this.#guard.close()
    await Promise.race([this.#running, delay(500, undefined, { ref: false })])
  }

  async #probe(): Promise<boolean> {
    const { url, identity } = this.#options
    return askHub({ url, ca: identity.enrolment?.ca ?? '' }, '/healthz').then(Boolean, () => false)
  }

  async #stayConnected(): Promise<void> {
    const { signal } = this.#closing
    const backoff = new Backoff(250, 10_000)
    let lastCause = ''
    while (!signal.aborted) {
      const began = performance.now()
      const cause = await this.#dial()
        .then((peer) => this.#serve(peer))
        .catch(errorMessage)
      if (this.#connected) lastCause = ''
      if (cause !== lastCause && !signal.aborted) {
        this.#agent.context.log.warn({ cause }, 'the hub is not connected; the node runs its stored plan')
      }
      if (this.#connected && performance.now() - began > stableMs) backoff.reset()
      lastCause = cause
      this.#connected = false
      await backoff.wait(signal)
    }
  }

  async #dial(): Promise<RpcPeer> {
    const { url, identity } = this.#options
    const dial = (enrolment: Enrolment): Promise<RpcPeer> =>
      dialHub({ url, ...enrolment }, hubPaths.agent, { served: this.#agent.remote, signal: this.#closing.signal })
    const enrol = async (refusal: unknown): Promise<RpcPeer> => {
      const token = await this.#options.token()
      if (!token) throw refusal
      return dial(await identity.enrol(url, token))
    }
    if (!identity.enrolment) return enrol(new UserError('this node is not enrolled; give it a --token'))
    return dial(identity.enrolment).catch((error: unknown) => {
      const isDistrust =
        error instanceof HubRefusal ? error.status === 401 : /CERT|SIGNATURE/.test(errorCode(error) ?? '')
      if (!isDistrust) throw error
      return enrol(error).catch(() => Promise.reject(error as Error))
    })
  }

  /** Answers why the connection ended. */
  async #serve(peer: RpcPeer): Promise<string> {
    const hub = clientOf(hubService, peer)
    const ended = new AbortController()
    const duties = [
      this.#follow(hub, ended.signal),
      this.#renew(hub, ended.signal),
      this.#outbox.deliver((event) => hub.event(event), ended.signal),
    ]
    const cause = await Promise.race([
      peer.closed,
      ...duties.map((duty) => duty.then(() => 'the hub ended the stream', errorMessage)),
    ])
    ended.abort()
    peer.close()
    return cause
  }

  async #follow(hub: Hub, signal: AbortSignal): Promise<void> {
    const agent = this.#agent
    const capacity = { cpus: cpus().length, memoryMb: Math.round(totalmem() / 2 ** 20), architecture: process.arch }
    const caller = { instance: this.#instance, host: describeHost() }
    await hub.hello({ agentVersion: productVersion, capacity, ...caller }, { signal })
    this.#connected = true
    agent.context.log.info({ url: this.#options.url }, 'connected to the hub')
    const known: { reported?: string; directed?: string } = {}
    const report = (): void => {
      const plan = agent.plan()
      const isKnown = plan?.hash === known.reported || plan?.hash === known.directed
      known.reported = plan?.hash
      hub
        .report({ ...briefReport(agent.report(), plan), trial: this.#guard.report, plan: isKnown ? undefined : plan })
        .catch(() => undefined)
    }
    for (const stop of [agent.onReport(report), this.#guard.onChange(report)]) signal.addEventListener('abort', stop)
    const source: PartSource = {
      parts: (hashes) => hub.parts({ hashes }),
      blob: (hash, offset) => hub.blob({ hash, offset }, { signal }),
    }
    report()
    let superseded = new AbortController()
    signal.addEventListener('abort', () => superseded.abort())
    for await (const text of hub.directives(undefined, { signal })) {
      const directive = JSON.parse(text) as Directive
      superseded.abort()
      const { signal: whileLatest } = (superseded = new AbortController())
      known.directed = 'plan' in directive ? directive.plan.hash : undefined
      this.#obeying = this.#obeying.then(() => this.#obey(directive, source, whileLatest))
    }
  }

  /** Tries until it succeeds or a newer directive has come. The link stays up, as for a full disk it would not help. */
  async #obey(directive: Directive, source: PartSource, signal: AbortSignal): Promise<void> {
    for (const backoff = new Backoff(500, 10_000); !signal.aborted; await backoff.wait(signal)) {
      try {
        return await this.#guard.follow(directive, source, signal)
      } catch (error) {
        // The hub has moved on to a newer plan, which is next in the stream.
        const isOutdated = signal.aborted || (error instanceof CodedError && error.code === 'NotFound')
        if (!isOutdated) this.#agent.context.log.warn({ cause: errorMessage(error) }, 'the new plan cannot be stored')
      }
    }
  }

  async #renew(hub: Hub, signal: AbortSignal): Promise<void> {
    const { identity } = this.#options
    while (!signal.aborted) {
      await identity
        .renewIfDue((request) => hub.renew({ request }))
        .catch((error: unknown) => {
          this.#agent.context.log.warn({ err: error }, 'the certificate could not be renewed')
        })
      const { validFromDate, validToDate } = new X509Certificate(identity.enrolment?.cert ?? '')
      await pause(Math.min(longestRenewalCheckMs, (validToDate.getTime() - validFromDate.getTime()) / 12), signal)
    }
  }
}
