import * as z from 'zod/mini'
import { milliseconds } from '../../resources/duration.ts'
import { listOf, manifestNames } from '../bundle-json.ts'
import { BundleError } from '../bundle.ts'
import { type AppInput, checkSettingNames, matchesPattern } from './app-reader.ts'
import { plainValueOf, protobufEnum } from './protobuf-json.ts'

const file = manifestNames.normal
const wrapped = z.record(z.string(), z.unknown())
const bound = z.optional(z.union([z.number(), z.string()]))
const range = z.optional(z.object({ minValue: bound, maxValue: bound }))

export const optionShape = z.object({
  name: z.string(),
  optionType: protobufEnum('TYPE_BOOLEAN', 'TYPE_SIGNED', 'TYPE_REAL', 'TYPE_BYTES', 'TYPE_STRING', 'TYPE_DURATION'),
  choices: listOf(wrapped),
  validators: listOf(
    z.object({
      signedValidator: range,
      realValidator: range,
      durationValidator: range,
      stringValidator: z.optional(z.object({ regexp: z.string() })),
    }),
  ),
  defaultValue: z.optional(wrapped),
  value: z.optional(wrapped),
  required: z.optional(z.boolean()),
})
type AppOption = z.infer<typeof optionShape>

/** A Secret holds only text, so a number or a flag may be given as that. */
function typed(type: AppOption['optionType'] = 'TYPE_BOOLEAN', given: unknown): unknown {
  const number = typeof given === 'number' || (typeof given === 'string' && given.trim() !== '') ? Number(given) : NaN
  if (type === 'TYPE_BOOLEAN') return [true, false].find((flag) => flag === given || String(flag) === given)
  if (type === 'TYPE_SIGNED') return (number | 0) === number ? number : undefined
  if (type === 'TYPE_REAL') return Number.isFinite(number) ? number : undefined
  if (typeof given !== 'string') return undefined
  if (type === 'TYPE_DURATION')
    return /^\d+(\.\d+)?(ms|s|m|h)$/.test(given) ? `${milliseconds(given) / 1000}s` : undefined
  return type === 'TYPE_BYTES' && !/^[\w+/-]*={0,2}$/.test(given) ? undefined : given
}

async function problemWith(
  { optionType, choices, validators }: AppOption,
  value: unknown,
): Promise<string | undefined> {
  if (value === undefined) return `must be of ${optionType ?? 'TYPE_BOOLEAN'}`
  const allowed = choices.map(plainValueOf)
  if (allowed.length > 0 && !allowed.includes(value)) return `must be one of ${allowed.join(', ')}`
  for (const { stringValidator, ...ranges } of validators) {
    if (stringValidator && !(await matchesPattern(file, stringValidator.regexp, value as string)))
      return `must match ${stringValidator.regexp}`
    const { minValue = 0, maxValue = Infinity } = Object.values(ranges).find(Boolean) ?? { minValue: -Infinity }
    const [least = 0, number = 0, most = 0] = [minValue, value as string, maxValue].map((each) =>
      parseFloat(String(each)),
    )
    if (number < least || number > most) return `must be from ${minValue} to ${maxValue}`
  }
  return undefined
}

/** The `config` that hooks are given. A message never quotes a value, which may be secret. */
export async function configOf(
  options: readonly AppOption[],
  { settings, bundleOnly }: AppInput,
): Promise<Record<string, unknown>> {
  checkSettingNames(
    settings,
    options.map(({ name }) => name),
  )
  const config: [string, unknown][] = []
  for (const option of options) {
    const { name, required, optionType } = option
    const preset = [option.value, option.defaultValue]
      .map(plainValueOf)
      .find((each) => each !== undefined && each !== '')
    const given = Object.hasOwn(settings, name) ? settings[name] : preset
    if (given === undefined) {
      if (required && !bundleOnly)
        throw new BundleError(undefined, `the option "${name}" is required; set it in spec.settings`, 'InvalidSetting')
      continue
    }
    const problem = await problemWith(option, typed(optionType, given))
    if (problem)
      throw new BundleError(given === preset ? file : undefined, `the option "${name}" ${problem}`, 'InvalidSetting')
    config.push([name, typed(optionType, given)])
  }
  return Object.fromEntries(config)
}
