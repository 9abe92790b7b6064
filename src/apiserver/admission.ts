import { formatPath } from '../resources/diagnostic.ts'
import { checkObject } from '../resources/schema/check-object.ts'
import { isJsonObject } from '../resources/schema/crd.ts'
import type { Stored } from './object-store.ts'
import { invalid, Refusal } from './refusal.ts'

export interface WriteOptions {
  dryRun: boolean
  fieldValidation: string
  /** The write is to the status subresource. */
  status: boolean
  /** Kubernetes refuses an unknown field in a patch with another status than in a whole object. */
  patched?: boolean
  warn(message: string): void
}

function withoutStringData({ stringData, ...secret }: Stored): Stored {
  if (!isJsonObject(stringData) || !Object.values(stringData).every((value) => typeof value === 'string')) {
    return stringData ? { ...secret, stringData } : secret
  }
  const encoded = Object.entries(stringData).map(([key, value]) => [key, Buffer.from(String(value)).toString('base64')])
  return { ...secret, data: { ...(secret.data as object), ...(Object.fromEntries(encoded) as object) } }
}

function withoutEmpty<T extends object>(object: T, fields: readonly string[]): T {
  const isEmpty = (value: unknown): boolean =>
    value === '' || (value instanceof Object && Object.keys(value).length === 0)
  return Object.fromEntries(
    Object.entries(object).filter(([name, value]) => !fields.includes(name) || !isEmpty(value)),
  ) as T
}

/** The object as it would be stored, or the refusal. */
export async function admit(given: Stored, old: Stored | undefined, options: WriteOptions): Promise<Stored> {
  const { object, problems } = await checkObject(
    given.kind === 'Secret' ? withoutStringData(withoutEmpty(given, ['type'])) : given,
    old,
  )
  const unknown = problems
    .filter(({ type }) => type === 'Unknown')
    .map(({ path, message }) => `unknown field "${formatPath(path)}"${/; did you mean.*/.exec(message)?.[0] ?? ''}`)
  if (unknown.length > 0 && options.fieldValidation === 'Strict') {
    const message = `${given.kind} in version "v1" cannot be handled as a ${given.kind}: strict decoding error: ${unknown.join(', ')}`
    throw new Refusal(options.patched ? 'Invalid' : 'BadRequest', message)
  }
  if (options.fieldValidation !== 'Ignore') for (const message of unknown) options.warn(message)

  // As in Kubernetes, a spec that a later schema would refuse does not block status or finalizers while it stands still.
  const specStands = old && JSON.stringify(old.spec) === JSON.stringify(object.spec)
  const errors = problems.filter(({ type, path }) => type !== 'Unknown' && !(specStands && path[0] === 'spec'))
  if (errors.length > 0) throw invalid(given.kind, given.metadata.name, errors)
  const metadata = withoutEmpty(object.metadata, ['labels', 'annotations', 'finalizers', 'managedFields'])
  return { ...withoutEmpty(object, ['data', 'binaryData']), metadata }
}
