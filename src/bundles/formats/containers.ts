import { isIP } from 'node:net'
import * as z from 'zod/mini'
import type { Container, ContainerProgram } from '../../protocol/parts/native-app.ts'
import { jsonIn, listOf, manifestNames, semanticVersion } from '../bundle-json.ts'
import { type Bundle, BundleError } from '../bundle.ts'
import { nodeVariables, nodeVariableValues, placeholdersIn, withVariables } from '../placeholders.ts'
import { type AppInput, type AppReader, checkSettingNames, matchesPattern } from './app-reader.ts'

const file = manifestNames.containers
const lowestPriority = 989
const translated = z.looseObject({ en: z.string() })
const size = z.pipe(
  z.string().check(z.regex(/^[1-9]\d*[bkmg]$/i, 'must be a number and b, k, m or g')),
  z.transform((text: string) => parseInt(text) * 1024 ** 'bkmg'.indexOf(text.slice(-1).toLowerCase())),
)
const scalar = z.pipe(z.union([z.string(), z.number(), z.boolean()]), z.transform(String))
const textMap = z._default(z.record(z.string().check(z.regex(/^[A-Za-z_][\w./-]*$/)), scalar), {})
const webhook = z.object({
  id: z.string(),
  type: z.literal('Webhook'),
  schemaVersion: z.literal(1),
  url: z.string(),
  providedParameters: listOf(z.string()),
})

const containerShape = z.object({
  name: z.string().check(z.regex(/^[A-Za-z0-9][\w.-]{0,62}$/)),
  image: z.string(),
  startupOrder: z.optional(z.number()),
  commandLine: listOf(z.string()),
  mappedFiles: listOf(
    z.object({ onHost: z.optional(z.string()), volume: z.optional(z.string()), inContainer: z.string() }),
  ),
  ports: listOf(
    z.object({
      hostIp: z._default(z.string(), ''),
      hostPort: scalar,
      containerPort: scalar,
      protocol: z._default(z.enum(['tcp', 'udp']), 'tcp'),
      firewallInterface: z._default(z.string(), 'GREEN'),
    }),
  ),
  environment: textMap,
  labels: textMap,
  propertiesDesired: z.optional(z.unknown()),
  resourceSettings: z.object({
    cpus: z.coerce.number().check(z.positive()),
    memory: z.pipe(size, z.number().check(z.gte(6 * 2 ** 20, 'must be at least 6m'))),
  }),
})

const definitionShape = z.object({
  id: z.string(),
  version: semanticVersion,
  displayName: translated,
  shortDescription: translated,
  longDescription: translated,
  storageLimit: size,
  userSettings: listOf(
    z.object({
      name: z.string(),
      default: z.nullish(z.string()),
      validation: z.nullish(z.string()),
      required: z.optional(z.boolean()),
    }),
  ),
  cloudResources: listOf(webhook),
  containers: z.array(containerShape).check(z.minLength(1)),
})
export type ContainerDefinition = z.infer<typeof definitionShape>

export const definitionIn = (bundle: Bundle): ContainerDefinition => jsonIn(bundle, file, definitionShape)

/** The built-in variables and then the user settings: what the first webhook may be given. */
export async function variablesOfApp(
  { userSettings }: ContainerDefinition,
  input: Pick<AppInput, 'settings' | 'namespace' | 'spec' | 'bundleOnly'>,
): Promise<Record<string, string>> {
  const { settings, namespace, spec, bundleOnly } = input
  const variables = new Map([
    ['TENANT_ID', namespace],
    ['TENANT_ID_1C', namespace.charAt(0)],
    ['ENVIRONMENT', spec.environment],
  ])
  const refusal = (name: string, problem: string): BundleError =>
    new BundleError(undefined, `the setting "${name}" ${problem}`, 'InvalidSetting')
  checkSettingNames(
    settings,
    userSettings.map(({ name }) => name),
  )
  for (const { name, default: fallback, validation, required } of userSettings) {
    if (variables.has(name) || nodeVariables.includes(name))
      throw new BundleError(file, `userSettings: "${name}" is built in, or listed twice`)
    const given = Object.hasOwn(settings, name) ? settings[name] : (fallback ?? undefined)
    if (typeof given === 'object') throw refusal(name, 'must be text or a number')
    if (given === undefined && required && !bundleOnly) throw refusal(name, 'is required; set it in spec.settings')
    const value = scalar.parse(given ?? '')
    if (given !== undefined && validation && !(await matchesPattern(file, validation, value)))
      throw refusal(name, `must match ${validation}`)
    variables.set(name, value)
  }
  return Object.fromEntries(variables)
}

function problemWith({ image, ports, mappedFiles, environment }: Container): string | undefined {
  const isPort = (text: string, least: number): boolean =>
    /^\d+$/.test(text) && Number(text) >= least && Number(text) <= 65_535
  const isAbsolutePath = (path: string): boolean => /^\/[^:,\0]*$/.test(path)
  if (!/^[a-z0-9][\w./:@-]*$/i.test(image)) return 'image must be a name with a tag'
  for (const { hostIp, hostPort, containerPort } of ports) {
    if (!isPort(hostPort, 1) || !isPort(containerPort, 1025))
      return 'hostPort must be one port, and containerPort one from 1025'
    if (hostIp && !isIP(hostIp)) return 'hostIp must be an IP address'
  }
  for (const { onHost, volume, inContainer } of mappedFiles) {
    const isSourceGood = onHost === undefined ? /^\w[\w.-]*$/.test(volume ?? '') : isAbsolutePath(onHost)
    if (!isSourceGood || !isAbsolutePath(inContainer))
      return 'a mapped file needs an absolute inContainer, and an absolute onHost or a plain volume name'
  }
  return Object.values(environment).some((value) => /[\n\0]/.test(value))
    ? 'a value of environment must be one line'
    : undefined
}

export const readContainers: AppReader = async (input) => {
  const definition = definitionIn(input.bundle)
  const variables = { ...(await variablesOfApp(definition, input)), ...input.tokens }
  const rank = ({ startupOrder = 0 }: z.infer<typeof containerShape>): number =>
    startupOrder <= 0 ? lowestPriority + 1 : Math.min(startupOrder, lowestPriority)
  const containers = definition.containers
    .toSorted((a, b) => rank(a) - rank(b))
    .map(({ resourceSettings, startupOrder: _order, ports, ...rest }): Container => ({
      ...rest,
      ports: ports.map(({ firewallInterface, ...port }) => ({
        ...port,
        interface: input.node.interfaces?.[firewallInterface],
      })),
      cpus: resourceSettings.cpus,
      memoryBytes: resourceSettings.memory,
    }))
  const known = { ...nodeVariableValues('node'), ...variables }
  // Before the webhooks have answered, any name may still come from them.
  const isComplete = !input.bundleOnly && (input.tokens !== undefined || definition.cloudResources.length === 0)
  for (const container of containers) {
    const used = placeholdersIn(JSON.stringify(container))
    const unknown = used.find((name) => !Object.hasOwn(known, name))
    const isOpen = !isComplete && used.some((name) => !known[name])
    const problem =
      unknown && (isComplete || definition.cloudResources.length === 0)
        ? `there is no variable \${${unknown}}`
        : isOpen
          ? undefined
          : problemWith(withVariables(container, known))
    if (problem) throw new BundleError(file, `the container ${container.name}: ${problem}`)
    if (containers.find(({ name }) => name === container.name) !== container)
      throw new BundleError(file, `there are two containers ${container.name}`)
  }
  const { allowedHostPaths, cpus, memoryMb, storageMb } = input.node
  const program: ContainerProgram = {
    format: 'containers',
    containers,
    variables,
    storageBytes: definition.storageLimit,
    node: { allowedHostPaths, cpus, memoryMb, storageMb },
  }
  return { version: definition.version, label: definition.displayName.en, program }
}
