import { expect } from 'vitest'
import type { Plant } from './plant.ts'
import { Python } from './python.ts'

/** A figure of `edgewright_publisher_<name>`, or undefined while that publisher does not run. */
export async function figureOf(plant: Plant, publisher: string, name: string) {
  const text = await (await plant.fetch('/metrics')).text()
  const found = new RegExp(`^edgewright_publisher_${name}\\{publisher="${publisher}"\\} (.+)$`, 'm').exec(text)
  return found ? Number(found[1]) : undefined
}

export async function reachesReason(plant: Plant, publisher: string, reason: string, type = 'Ready') {
  const condition = () => plant.condition('MqttPublisher', publisher, type)
  await expect.poll(async () => (await condition())?.reason).toBe(reason)
  return (await condition()).message
}

export interface SparkplugMetric {
  name: string
  /** As it was sent. */
  alias?: number
  isNamed: boolean
  type: string
  /** A 64-bit integer and a number that is not finite come as text. */
  value: any
  time: number
  isHistorical: boolean
  properties: Record<string, unknown>
}

export interface SparkplugMessage {
  type: string
  node: string
  seq?: number
  metrics: SparkplugMetric[]
}

const hostCode = `
import math, time, pysparkplug as sp
from pysparkplug import _protobuf
import paho.mqtt.client as mqtt

seen, problems, births, counts = [], [], {}, {}

def shown(value, datatype):
    if isinstance(value, tuple):
        return [shown(each, datatype) for each in value]
    is_text = value is not None and ('64' in datatype or isinstance(value, float) and not math.isfinite(value))
    return str(value) if is_text else value

def describe(metric, raw):
    values = [getattr(each, each.WhichOneof('value')) for each in raw.properties.values]
    return dict(name=metric.name, alias=metric.alias, isNamed=raw.HasField('name'), type=metric.datatype.name,
                value=shown(metric.value, metric.datatype.name), time=metric.timestamp,
                isHistorical=metric.is_historical, properties=dict(zip(raw.properties.keys, values)))

def read(message):
    _, _, kind, node = message.topic.split('/')
    raw = _protobuf.Payload.FromString(message.payload)
    if kind == 'NDEATH':
        metrics = [sp.NDeath.decode(message.payload).bd_seq_metric]
        assert not raw.HasField('seq') and message.qos == 1
    elif kind == 'NBIRTH':
        births[node], counts[node] = sp.NBirth.decode(message.payload), 0
        metrics = births[node].metrics
    else:
        metrics = sp.NData.decode(message.payload, birth=births[node]).metrics
        counts[node] += 1
        assert all(each.datatype == births[node].get_dtype(each.name) for each in metrics), 'a type is not that of the birth'
    assert kind == 'NDEATH' or (raw.HasField('seq') and raw.seq == counts[node] % 256 and message.qos == 0), 'seq or QoS'
    assert not message.retain
    seen.append(dict(type=kind, node=node, seq=raw.seq, metrics=list(map(describe, metrics, raw.metrics))))

def on_message(client, data, message):
    try:
        if '/NCMD/' not in message.topic:
            read(message)
    except Exception as error:
        problems.append(f'{message.topic}: {error!r}')

def command(node, metrics, age_ms):
    now = int(time.time() * 1000) - age_ms
    def metric(type, value, name=None, **more):
        return sp.Metric(timestamp=now, name=name, datatype=sp.DataType[type], value=int(value) if type.endswith('64') else value, **more)
    payload = sp.NCmd(timestamp=now, metrics=tuple(metric(**each) for each in metrics)).encode(include_dtypes=True)
    client.publish(f'spBv1.0/{group}/NCMD/{node}', payload)
    return payload.hex()

client, subscribed = mqtt.Client(), []
client.on_message, client.on_subscribe = on_message, lambda *_: subscribed.append(True)
client.connect('127.0.0.1', port)
client.subscribe(f'spBv1.0/{group}/#', 1)
client.loop_start()
while not subscribed:
    await asyncio.sleep(0.02)
`

/** A host that decodes with pysparkplug, and holds every message to the rules on births, aliases and sequence numbers. */
export class SparkplugHost {
  readonly #python = new Python()
  readonly #messages: SparkplugMessage[] = []
  #turn: Promise<unknown> = Promise.resolve()

  static async start(port: number, group: string) {
    const host = new SparkplugHost()
    await host.#run(hostCode, { port, group })
    return host
  }

  /** All so far of one edge node. */
  async messages(node: string) {
    const [fresh, problems] = await this.#run('[[seen.pop(0) for _ in range(len(seen))], problems]')
    this.#messages.push(...fresh)
    expect(problems).toEqual([])
    return this.#messages.filter((message) => message.node === node)
  }

  /** Answers the bytes that it sent. */
  async command(node: string, metrics: object[], ageMs = 0) {
    return Buffer.from(await this.#run('command(node, metrics, age_ms)', { node, metrics, age_ms: ageMs }), 'hex')
  }

  stop() {
    return this.#python.stop()
  }

  #run(code: string, values = {}): Promise<any> {
    return (this.#turn = this.#turn.then(() => this.#python.run(code, values)))
  }
}
