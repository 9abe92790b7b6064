import type { Deployment } from '../../protocol/parts/app.ts'
import type { ContainerProgram, PlcnextProgram } from '../../protocol/parts/native-app.ts'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { type Bundle, BundleError } from '../bundle.ts'

/** Turns a bundle's code into what a sandbox runs. Both throw `BundleError`. */
export interface AppCompiler {
  /** Each module with all that it imports, as code that returns its exports. */
  compileModules(bundle: Bundle, entries: readonly string[]): Promise<Map<string, CompiledCode>>
  compileScript(file: string, text: string): Promise<CompiledCode>
}

export interface AppInput {
  bundle: Bundle
  compiler: AppCompiler
  spec: Specs['App']
  /** With the secret ones. */
  settings: Record<string, unknown>
  name: string
  namespace: string
  node: NonNullable<Specs['EdgeNode']['apps']>
  /** What the operator has from webhooks; absent in `validate`. */
  tokens?: Record<string, string>
  /** Only the bundle is checked, so what its user has to decide is not missed. */
  bundleOnly: boolean
}

/** The one model that every kind of bundle is turned into. */
export interface AppModel extends Omit<Deployment, 'blob' | 'installId'> {
  program?: PlcnextProgram | ContainerProgram
  warnings?: string[]
}

/** Throws `BundleError`. */
export type AppReader = (input: AppInput) => AppModel | Promise<AppModel>

export function checkSettingNames(settings: object, known: readonly string[]): void {
  const unknown = Object.keys(settings).find((name) => !known.includes(name))
  if (unknown !== undefined)
    throw new BundleError(
      undefined,
      `the app has no setting "${unknown}"${didYouMean(unknown, known) || '; remove it'}`,
      'InvalidSetting',
    )
}

/** A bundle's pattern runs on the operator, so it must not be able to take long. */
export async function matchesPattern(file: string, pattern: string, text: string): Promise<boolean> {
  const { RE2JS } = await import('re2js')
  try {
    return RE2JS.compile(pattern).matcher(text).find()
  } catch (error) {
    throw new BundleError(file, `the pattern ${pattern} is not an RE2 expression: ${errorMessage(error)}`)
  }
}
