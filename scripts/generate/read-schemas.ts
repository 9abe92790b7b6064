import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { load } from 'js-yaml'
import { checkSchema } from './check-schema.ts'
import { driverFolders } from './field-drivers.ts'

export interface Schema {
  [keyword: string]: unknown
  title?: string
  description?: string
  type?: string
  default?: unknown
  enum?: unknown[]
  required?: string[]
  properties?: Record<string, Schema>
  additionalProperties?: Schema | boolean
  items?: Schema
}

interface KindOptions {
  plural: string
  shortNames?: string[]
  runsOnNodes?: boolean
  printerColumns?: object[]
  reasons?: Record<string, string>
}

export interface KindSchema extends Required<KindOptions> {
  kind: string
  /** The kind in kebab case, which names its files. */
  slug: string
  description: string
  spec: Schema
  status: Schema
}

type Document = Schema & { 'x-edgewright': KindOptions; $defs?: Record<string, Schema> }

function readYaml(file: string): Document {
  const document: unknown = load(readFileSync(file, 'utf8'))
  checkSchema(document, file)
  return document as Document
}

const isMap = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null

function merge(base: unknown, addition: unknown): unknown {
  if (Array.isArray(base) && Array.isArray(addition)) return [...base, ...addition]
  if (!isMap(base) || !isMap(addition)) return addition
  const merged = Object.entries(addition).map(([key, value]) => [key, merge(base[key], value)])
  return { ...base, ...Object.fromEntries(merged) }
}

/** Rebuilds a schema from the leaves up. */
export function mapSchema(schema: Schema, change: (schema: Schema) => Schema): Schema {
  const copy = { ...schema }
  if (schema.items) copy.items = mapSchema(schema.items, change)
  if (isMap(schema.additionalProperties)) copy.additionalProperties = mapSchema(schema.additionalProperties, change)
  if (schema.properties) {
    const members = Object.entries(schema.properties).map(
      ([name, member]) => [name, mapSchema(member, change)] as const,
    )
    copy.properties = Object.fromEntries(members)
  }
  return change(copy)
}

// A CRD may hold no $ref.
function inlineRefs(schema: Schema, document: Document, common: Document): Schema {
  return mapSchema(schema, ({ $ref, ...siblings }) => {
    if (typeof $ref !== 'string') return siblings
    const [file, name = ''] = $ref.split('#/$defs/')
    const home = file === 'common.yaml' ? common : document
    const target = home.$defs?.[name]
    if (!target) throw new Error(`${document.title}: there is no definition ${$ref}`)
    return { ...inlineRefs(target, home, common), ...siblings }
  })
}

/** Gives an IoDevice the settings and channel fields of each driver, and the rule that it sets one driver. */
function withDriverSettings(spec: Schema): Schema {
  const folders = driverFolders()
  const keys = folders.map(({ key }) => key)
  const listed = (names: string[]): string => new Intl.ListFormat('en-GB').format(names)
  const { channels = {}, ...common } = spec.properties ?? {}
  const settings = folders.map(({ key, path }) => [key, readYaml(join(path, 'settings.yaml'))] as const)
  const channelFiles = folders.map(({ path }) => join(path, 'channel.yaml')).filter((file) => existsSync(file))
  const items = channelFiles.map(readYaml).reduce<unknown>(merge, channels.items) as Schema
  return {
    ...spec,
    description: `${spec.description} Set exactly one of ${listed(keys.map((key) => `\`${key}\``))}.`,
    properties: { ...common, ...Object.fromEntries(settings), channels: { ...channels, items } },
    'x-kubernetes-validations': [
      {
        rule: `${keys.map((key) => `(has(self.${key}) ? 1 : 0)`).join(' + ')} == 1`,
        message: `set exactly one of ${listed(keys)}`,
      },
    ],
  }
}

function kindOf(slug: string, document: Document, common: Document): KindSchema {
  const { plural, shortNames = [], runsOnNodes = true, printerColumns = [], reasons = {} } = document['x-edgewright']
  const shared = (name: string): Schema => (runsOnNodes ? { properties: { [name]: common.$defs?.[name] ?? {} } } : {})
  const written = document.properties?.spec ?? {}
  const spec = merge(slug === 'io-device' ? withDriverSettings(written) : written, shared('nodeSelector')) as Schema
  const status = [shared('nodes'), document.properties?.status ?? {}].reduce(merge, common.$defs?.status) as Schema
  return {
    kind: document.title ?? slug,
    description: document.description ?? '',
    slug,
    plural,
    shortNames,
    runsOnNodes,
    printerColumns,
    reasons,
    spec: inlineRefs(spec, document, common),
    status: inlineRefs(status, document, common),
  }
}

/** A kind is one file, or a folder whose files are merged, the one named after the kind first. */
export function readSchemas(folder: string): { kinds: KindSchema[]; commonReasons: Record<string, string> } {
  const common = readYaml(join(folder, 'common.yaml'))
  const entries = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.name !== 'common.yaml')
  const kinds = entries.map((entry) => {
    const path = join(folder, entry.name)
    if (entry.isFile()) return kindOf(entry.name.replace(/\.yaml$/, ''), readYaml(path), common)
    const files = new Set([`${entry.name}.yaml`, ...readdirSync(path).sort()])
    const merged = [...files].map((file): unknown => readYaml(join(path, file))).reduce(merge)
    return kindOf(entry.name, merged as Document, common)
  })
  kinds.sort((a, b) => (a.slug < b.slug ? -1 : 1))
  return { kinds, commonReasons: common['x-edgewright'].reasons ?? {} }
}
