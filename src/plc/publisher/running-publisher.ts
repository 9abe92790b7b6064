import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import type { BrokerSettings, PublisherContent } from '../../protocol/parts/mqtt-publisher.ts'
import type { Finding } from '../../protocol/report.ts'
import { writeFailure } from '../../runtime/write-failure.ts'
import { Ledger } from './buffer/ledger.ts'
import { Outbox } from './buffer/outbox.ts'
import { ChangeSource } from './change-source.ts'
import { CommandGate } from './command-gate.ts'
import { Courier } from './courier.ts'
import type { Dialect } from './dialect.ts'
import { type Entry, split } from './entry.ts'
import { JsonDialect } from './json-dialect.ts'
import { deliveryFindings, DropWarning } from './publisher-findings.ts'
import { Aliases } from './sparkplug/aliases.ts'
import {
  bufferFolderOf,
  folderOf,
  type NodeIdentity,
  type PublisherFigures,
  type PublisherHost,
} from './thread-services.ts'

const tendEveryMs = 500
/** A start waits this long for the broker, so that a good one causes neither history nor a passing error. */
const patienceMs = 1500

/** One MqttPublisher on the publishers' thread: from its source through its outbox to its courier. */
export class RunningPublisher {
  readonly #part: string
  readonly #node: NodeIdentity
  readonly #host: PublisherHost
  readonly #ledger: Ledger
  readonly #outbox: Outbox
  readonly #source: ChangeSource
  readonly #commands: CommandGate
  readonly #dropWarning: DropWarning
  readonly #aliases = new Aliases()
  #content: PublisherContent
  #courier: Courier | undefined
  #tending: NodeJS.Timeout | undefined
  #reported: Finding[] | undefined
  #isConnectingAnew = false
  #sent = 0

  static async start(
    part: string,
    content: PublisherContent,
    node: NodeIdentity,
    host: PublisherHost,
  ): Promise<RunningPublisher> {
    const ledger = await Ledger.open(join(node.dataDir, folderOf(part), 'counts.json'))
    const publisher = new RunningPublisher(part, content, node, host, ledger)
    await publisher.configure(content)
    return publisher
  }

  private constructor(
    part: string,
    content: PublisherContent,
    node: NodeIdentity,
    host: PublisherHost,
    ledger: Ledger,
  ) {
    this.#part = part
    this.#content = content
    this.#node = node
    this.#host = host
    this.#ledger = ledger
    this.#dropWarning = new DropWarning(ledger)
    this.#outbox = new Outbox(join(node.dataDir, bufferFolderOf(part)), ledger.noteDropped)
    this.#source = new ChangeSource(part, content, host, {
      onChanges: (entry, isReshaped) => this.#take(entry, isReshaped),
      onDropped: ledger.noteDropped,
    })
    this.#commands = new CommandGate({
      maxAgeMs: () => this.#content.maxCommandAgeMs,
      write: async (values) => this.#source.echo(await host.write({ part, values })),
      noteRefusal: (cause) => void host.noteRefusal({ part, cause }).catch(() => undefined),
    })
  }

  get figures(): PublisherFigures {
    return {
      isDelivering: this.#courier?.delivery !== undefined && !this.#courier.problem,
      sent: this.#sent,
      buffered: this.#outbox.count,
      bufferBytes: this.#outbox.bytesOnDisk,
      dropped: this.#ledger.counts.dropped,
      commandsWritten: this.#commands.written,
      commandsRefused: this.#commands.refused,
    }
  }

  /** The connection stands through any change that does not concern the broker, and the buffer through all. */
  async configure(content: PublisherContent): Promise<void> {
    const [before, isFirst] = [this.#content, !this.#courier]
    this.#isConnectingAnew = isFirst || !isDeepStrictEqual(before.broker, content.broker)
    this.#content = content
    this.#outbox.limitTo(content.maxBufferBytes)
    // New variables are not for the broker that is being left.
    if (this.#isConnectingAnew) await this.#courier?.close()
    await this.#source.configure(content)
    if (!isFirst) this.#source.start()
    if (this.#isConnectingAnew) {
      const courier = (this.#courier = this.#newCourier(content.broker))
      await Promise.race([courier.settled, delay(patienceMs)])
      if (isFirst && !courier.delivery) this.#take(this.#source.everything(), false)
    }
    if (isFirst) this.#source.start()
    this.#isConnectingAnew = false
    this.#tending ??= setInterval(() => this.#tend(), tendEveryMs)
    this.#report()
  }

  async close(): Promise<void> {
    clearInterval(this.#tending)
    await this.#source.close()
    await this.#courier?.close()
    this.#outbox.close()
    await this.#ledger.save()
  }

  #newCourier(broker: BrokerSettings): Courier {
    const { name, namespace } = this.#node
    // No Kubernetes name has an underscore, so no two of these are the same.
    const { clientId = `edgewright_${namespace}_${name}_${this.#part}` } = broker
    return new Courier(
      { ...broker, clientId },
      {
        outbox: this.#outbox,
        ledger: this.#ledger,
        commands: this.#commands,
        newDialect: () => this.#newDialect(broker),
        onConfirmed: (changes) => (this.#sent += changes),
        onChange: () => this.#report(),
      },
    )
  }

  async #newDialect({ topic, sparkplug }: BrokerSettings): Promise<Dialect> {
    const { name, namespace } = this.#node
    if (!sparkplug) return new JsonDialect(`${topic ?? `edgewright/${namespace}/${this.#part}`}/${name}`, this.#source)
    const { SparkplugDialect } = await import('./sparkplug/sparkplug-dialect.ts')
    const { group, edgeNode = name } = sparkplug
    const session = { group, edgeNode, bdSeq: this.#ledger.counts.bdSeq, aliases: this.#aliases }
    return new SparkplugDialect(session, this.#source)
  }

  #take(entry: Entry, isReshaped: boolean): void {
    // The first look only learns the values, which the first connection then sends.
    if (!this.#courier) return
    const { delivery, problem } = this.#courier
    if (isReshaped) delivery?.reshape()
    for (const each of split(entry)) this.#outbox.push(each)
    if (delivery) delivery.pump()
    else if (problem && !this.#outbox.diskFailure) this.#outbox.store()
  }

  #tend(): void {
    this.#outbox.storeOverdue()
    // A file that has left the buffer must not come out uncounted after a kill.
    if (this.#outbox.bytesOnDisk > 0) void this.#ledger.save()
    else this.#ledger.saveIfDue()
    this.#report()
  }

  #report(): void {
    if (!this.#courier || this.#isConnectingAnew) return
    const { diskFailure } = this.#outbox
    const findings = [
      ...deliveryFindings(this.#courier),
      ...(this.#source.catalog?.findings ?? []),
      ...(diskFailure ? [writeFailure(bufferFolderOf(this.#part), diskFailure)] : []),
      ...this.#dropWarning.findings(!this.figures.isDelivering),
    ]
    if (isDeepStrictEqual(findings, this.#reported)) return
    this.#reported = findings
    this.#host.report({ part: this.#part, findings }).catch(() => undefined)
  }
}
