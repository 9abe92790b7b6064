import type { MqttClient } from 'mqtt'
import { errorMessage } from '../../resources/error-message.ts'
import { BrokerRefusal, describeReason } from './broker-errors.ts'

export type MqttVersion = '5' | '3.1.1'
export type Qos = 0 | 1 | 2

export interface OutgoingMessage {
  topic: string
  payload: Buffer | string
  qos: Qos
  retain: boolean
}

type Settle = (error?: Error) => void

/** One connection that a broker has accepted. Every promise of it settles, at the latest when the connection ends. */
export class BrokerConnection {
  readonly version: MqttVersion
  /** Aborts when the connection has ended. Its `reason` is an Error that says why. */
  readonly ended: AbortSignal
  /** A broker that speaks MQTT 5 may announce less than 2. */
  readonly maxQos: Qos
  readonly #client: MqttClient
  readonly #end: (reason: Error) => void
  readonly #unsettled = new Set<Settle>()
  readonly #pings: Settle[] = []
  /** Messages that wait until the broker takes more, in order. */
  readonly #waiting: { message: OutgoingMessage; settle: Settle }[] = []
  #room: number

  constructor(client: MqttClient, ended: AbortSignal, end: (reason: Error) => void) {
    const { receiveMaximum, maximumQoS } = client.serverProperties ?? {}
    this.version = client.options.protocolVersion === 5 ? '5' : '3.1.1'
    this.ended = ended
    this.maxQos = maximumQoS === 0 || maximumQoS === 1 ? maximumQoS : 2
    this.#client = client
    this.#end = end
    // The library ignores this limit. MQTT 3.1.1 cannot announce one, and Mosquitto's is 20.
    this.#room = Number(receiveMaximum) || (this.version === '5' ? 1000 : 20)
    client.on('packetreceive', ({ cmd }) => {
      if (cmd === 'pingresp') this.#pings.shift()?.()
    })
    ended.addEventListener('abort', () => {
      this.#waiting.length = 0
      for (const settle of this.#unsettled) settle(ended.reason as Error)
    })
  }

  /**
   * Resolves when the broker has acknowledged the message, or with QoS 0 when the socket has taken it. Rejects with a
   * `BrokerRefusal` if the broker does not take this message. Messages leave in the order of the calls.
   */
  publish(message: OutgoingMessage): Promise<void> {
    return this.#ask((settle) => {
      this.#waiting.push({ message, settle })
      this.#sendWaiting()
    })
  }

  /**
   * Rejects with a `BrokerRefusal` if the broker does not allow it. With `keepsRetainFlag` and MQTT 5, `isRetained` is
   * also true for a new message that its sender wants retained.
   */
  subscribe(topic: string, qos: 0 | 1, { keepsRetainFlag = false } = {}): Promise<void> {
    return this.#ask((settle) =>
      this.#client.subscribe([topic], { qos, rap: keepsRetainFlag }, (error, _granted, answer) => {
        const code = Number(answer?.granted[0])
        if (code >= 128) settle(new BrokerRefusal(`the broker refused the subscription: ${describeReason(code)}`))
        else if (!error) settle()
      }),
    )
  }

  /** Its outcome is not reported, so messages of the topic may still come. */
  unsubscribe(topic: string): void {
    if (!this.ended.aborted) this.#client.unsubscribe([topic])
  }

  /** Resolves when the broker has answered, and so has read all that was sent before. */
  ping(): Promise<void> {
    return this.#ask((settle) => {
      this.#pings.push(settle)
      this.#client.sendPing()
    })
  }

  /** Says goodbye, so that the broker discards the will. It does not wait for acknowledgements or for the broker. */
  disconnect(): void {
    if (!this.ended.aborted) {
      const { stream } = this.#client
      this.#client.emit('packetsend', { cmd: 'disconnect' })
      stream.write(Buffer.from([0xe0, 0]))
      while (stream.writableCorked > 0) stream.uncork()
    }
    this.close()
  }

  /** Drops the connection, so that the broker publishes the will. */
  close(reason: Error = new Error('the node closed the connection')): void {
    this.#end(reason)
  }

  #ask(send: (settle: Settle) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.ended.throwIfAborted()
      const settle: Settle = (error) => {
        this.#unsettled.delete(settle)
        if (error) reject(error)
        else resolve()
      }
      this.#unsettled.add(settle)
      send(settle)
    })
  }

  #sendWaiting(): void {
    while (this.#room > 0) {
      const next = this.#waiting.shift()
      if (!next) return
      const { topic, payload, qos, retain } = next.message
      if (qos > 0) this.#room--
      this.#client.publish(topic, payload, { qos, retain }, (error) => {
        const refusal = error && refusalIn(error)
        // Any other error ends the connection, which settles this with the better reason.
        if (error && !refusal) return
        next.settle(refusal)
        if (qos === 0) return
        this.#room++
        this.#sendWaiting()
      })
    }
  }
}

function refusalIn(error: Error): BrokerRefusal | undefined {
  const said = errorMessage(error)
  const code = 'code' in error && typeof error.code === 'number' ? error.code : undefined
  // The library itself holds back a message that breaks a limit which the broker has announced.
  const limit = said.startsWith('Publish refused')
    ? /QoS/.test(said)
      ? 155
      : /retain/.test(said)
        ? 154
        : 149
    : undefined
  const reason = code ?? limit
  return reason === undefined
    ? undefined
    : new BrokerRefusal(`the broker refused the message: ${describeReason(reason)}`)
}
