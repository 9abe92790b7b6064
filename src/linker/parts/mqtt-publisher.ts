import { checkBroker, parseBrokerUrl } from '../../field/mqtt/broker-url.ts'
import { textProblem, topicProblem } from '../../field/mqtt/topics.ts'
import { grants } from '../../ports/port-directory.ts'
import { selectionLimit, selectVariables, variablesMatching } from '../../ports/variable-selection.ts'
import { type BrokerSettings, mqttPublisherPart, type PublisherContent } from '../../protocol/parts/mqtt-publisher.ts'
import { milliseconds } from '../../resources/duration.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { clientCredentials } from '../access/client-credentials.ts'
import { reportMistake } from '../control/device-channels.ts'
import { controlKinds, type NodePorts, nodePorts } from '../control/node-ports.ts'
import { durationWithin } from '../control/tasks.ts'
import type { Field, LinkContext, PartDraft } from '../part-linker.ts'

type Spec = Specs['MqttPublisher']

const levelProblem = (id: string): string | undefined =>
  /[/+#]/.test(id) ? 'a Sparkplug id cannot hold /, + or #' : textProblem(id)

function rootProblem(topic: string): string | undefined {
  if (topic.endsWith('/')) return 'the node adds a slash and its name; remove the last slash'
  return topicProblem(`${topic}/node/values`, 'publish')
}

function linkBroker(field: Field, spec: Spec): BrokerSettings {
  const { url, clientId, topic, sparkplug } = spec
  for (const mistake of checkBroker(spec)) reportMistake(field, mistake)
  const check = (place: Field, text: string | undefined, problemOf: (text: string) => string | undefined): void => {
    const problem = text === undefined ? undefined : problemOf(text)
    if (problem) place.error('Invalid', problem)
  }
  check(field.at('clientId'), clientId, textProblem)
  check(field.at('topic'), topic, rootProblem)
  for (const key of ['group', 'edgeNode', 'primaryHost'] as const)
    check(field.at('sparkplug', key), sparkplug?.[key], levelProblem)
  const timeoutMs = Math.round(durationWithin(field.at('timeout'), spec.timeout, 1e6, 600e6) / 1000)
  return { url, clientId, topic, sparkplug, timeoutMs, credentials: clientCredentials(field, spec) }
}

/** Answers false where a path leads nowhere. A pattern may match nothing, since nodes differ in their ports. */
function checkVariables(field: Field, spec: Spec, ports: NodePorts): boolean {
  const { variables = [], writable = [], deadbands = [] } = spec
  const { refs, isCut } = selectVariables(ports.directory, [...variables, ...writable])
  if (isCut) field.at('variables').error('Invalid', `${selectionLimit}; list fewer`)
  if (variables.length + writable.length === 0 && !spec.alarms)
    field.at('variables').error('Invalid', 'there is nothing to publish; list some variables, or set alarms to true')
  const found = Object.entries({ variables, writable }).flatMap(([list, paths]) =>
    paths.map((path, index) => {
      if (!path.includes('*')) return ports.resolve(field.at(list, index), path) !== undefined
      if (variablesMatching(ports.directory, path).next().done)
        field.at(list, index).warn('UnknownPort', `no port matches "${path}"; a port is named <instance>.<port>`)
      return true
    }),
  )
  deadbands.forEach(({ variable }, index) => {
    if (!isCut && !refs.some((ref) => grants([variable], ref)))
      field.at('deadbands', index).warn('FieldIgnored', `no published variable matches "${variable}"`)
  })
  return found.every(Boolean)
}

/** Paths are spelt as the node spells them, so that `Grid[1,2]` is found and can be compared. */
function linkPublisher(
  field: Field,
  { spec, metadata }: Resource<'MqttPublisher'>,
  ports: NodePorts,
): PublisherContent {
  const spelt = (path: string): string => ports.directory.find(path)?.path ?? path
  return {
    broker: linkBroker(field, spec),
    variables: spec.variables ?? [],
    writable: spec.writable?.map(spelt) ?? [],
    alarms: spec.alarms,
    intervalMs: durationWithin(field.at('interval'), spec.interval, 10_000, 3.6e9) / 1000,
    deadband: spec.deadband,
    deadbands: spec.deadbands?.map(({ variable, deadband }) => ({ variable: spelt(variable), deadband })) ?? [],
    maxCommandAgeMs: milliseconds(spec.maxCommandAge),
    maxBufferBytes: spec.buffer.maxBytes,
    deletionPolicy: spec.deletionPolicy,
    uid: spec.deletionPolicy === 'Delete' ? metadata.uid : undefined,
  }
}

/** What two publishers of one node cannot share at one broker, with the field that says it. */
function claimsOf({ url, clientId, topic, sparkplug }: BrokerSettings): [field: string, claim: string][] {
  const claims = Object.entries({ clientId, topic, sparkplug: sparkplug && [sparkplug.group, sparkplug.edgeNode] })
  const address = parseBrokerUrl(url)
  return claims.flatMap(([name, value]) => (value ? [[name, JSON.stringify([address, name, value])]] : []))
}

export default async function linkPublishers(context: LinkContext): Promise<PartDraft<PublisherContent>[]> {
  const ports = await context.derive(nodePorts)
  const dependsOn = [...controlKinds.flatMap((kind): Resource[] => context.all(kind)).map(refOf), ...ports.invalid]
  const owners = new Map<string, string>()
  return context.all('MqttPublisher').map((publisher) => {
    const { name } = publisher.metadata
    const field = context.specField(publisher)
    const content = linkPublisher(field, publisher, ports)
    const isWhole = checkVariables(field, { ...publisher.spec, deadbands: content.deadbands }, ports)
    for (const [place, claim] of claimsOf(content.broker)) {
      const owner = owners.get(claim)
      if (owner) field.at(place).error('Duplicate', `MqttPublisher/${owner} has the same at this broker; change one`)
      else owners.set(claim, name)
    }
    const [sources, access] = [[refOf(publisher)], { writable: content.writable }]
    return { type: mqttPublisherPart, name, sources, dependsOn, access, content: isWhole ? content : undefined }
  })
}
