import type { Part } from '../../protocol/part.ts'
import type { ComponentContent, ComponentExtension } from '../../protocol/parts/component.ts'
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { contentHash } from '../../resources/content-hash.ts'
import type { ResourceRef } from '../../resources/resource.ts'
import { didYouMean } from '../../resources/suggestion.ts'
import { requirePermission } from '../../runtime/http/authorization.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import type { Invocation } from '../guest/component.ts'
import type { CallOptions } from '../isolates/call.ts'
import type { Extension } from '../isolates/extension.ts'
import type { IsolateRuntime } from '../isolates/isolate-runtime.ts'
import { Workload } from '../isolates/workload.ts'
import { checkFields, checkValue, mismatchError } from '../signatures/type-check.ts'
import { ComponentRecords } from './component-records.ts'
import { QueryProcesses } from './query-processes.ts'
import { type RecordData, RecordStore } from './record-store.ts'

export const overrideExpression = 'override expressions'

export interface InvokeOptions extends CallOptions {
  expression?: string
  config?: object
}

interface Resolved {
  /** `name`, or `extension.name`. */
  key: string
  code: CompiledCode
  extension?: ComponentExtension
}

const own = <T>(map: Record<string, T>, key: string): T | undefined => (Object.hasOwn(map, key) ? map[key] : undefined)

/** One version of a Component, with the extensions that were installed in it at the time. */
export class RunningComponent {
  readonly content: ComponentContent
  readonly records: ComponentRecords
  readonly extensions: (ComponentExtension & { document?: RecordData })[]
  readonly #resource: ResourceRef
  readonly #runtime: IsolateRuntime
  readonly #functions = new Map<string, Resolved>()
  #workload: Promise<Workload> | undefined

  constructor(
    { name, content }: Part<ComponentContent>,
    store: RecordStore,
    processes: QueryProcesses,
    runtime: IsolateRuntime,
  ) {
    this.content = content
    this.#resource = { kind: 'Component', name }
    this.#runtime = runtime
    this.extensions = [
      ...content.extensions,
      ...store.extensions().filter((each) => !content.extensions.some((declared) => declared.name === each.name)),
    ]
    const active = this.extensions.filter(({ isActive }) => isActive)
    this.records = new ComponentRecords(
      content,
      [content, ...active].flatMap(({ fields }) => fields),
      store,
      processes,
    )
    for (const [key, code] of Object.entries(content.functions)) this.#functions.set(key, { key, code })
    for (const extension of active) {
      for (const [each, code] of Object.entries(extension.functions))
        this.#functions.set(`${extension.name}.${each}`, { key: `${extension.name}.${each}`, code, extension })
    }
  }

  /** Changes with anything that `settings` shows. */
  get version(): string {
    return `1.0.0+${contentHash([this.content.fields, this.extensions]).slice(0, 12)}`
  }

  /** Loads the code, so that the first call is quick. */
  async prepare(): Promise<void> {
    if (this.#functions.size > 0) await this.#loaded()
  }

  async invoke(name: string, input: unknown, options: InvokeOptions): Promise<unknown> {
    const found = this.#resolve(name)
    requirePermission(options.caller, 'functions', `function::${found?.key ?? name}`)
    if (options.expression !== undefined || options.config) requirePermission(options.caller, overrideExpression)
    if (!found)
      throw new HttpError(
        404,
        `${this.content.name} has no function "${name}"${didYouMean(name, this.#functions.keys())}`,
      )
    return this.#run(found, input, options)
  }

  close(): void {
    void this.#workload?.then(
      (workload) => workload.close(),
      () => undefined,
    )
  }

  /** `$.name` is the Component's own function, or else that of the last extension that has one. */
  #resolve(name: string): Resolved | undefined {
    if (!name.startsWith('$.')) return this.#functions.get(name)
    const bare = name.slice(2)
    return (
      this.#functions.get(bare) ??
      [...this.#functions.values()].findLast(({ key, extension }) => key === `${extension?.name}.${bare}`)
    )
  }

  async #run({ key, code: stored, extension }: Resolved, input: unknown, options: InvokeOptions): Promise<unknown> {
    const { signatures, types } = this.content
    const signature = own(signatures, key)
    const badInput = signature?.input && checkFields(input, signature.input, types)
    if (badInput) throw mismatchError(badInput, 'input')
    const currentEnv = options.dev ? 'dev' : 'live'
    const override = options.expression === undefined ? undefined : await this.#compile(options.expression)
    const siblings = (override ?? stored).names.flatMap((name) => {
      const sibling = this.#functions.get(`${extension?.name}.${name}`) ?? this.#functions.get(name)
      return sibling ? [[name, sibling.key] as const] : []
    })
    const invocation: Invocation = {
      code: override ? 'expression' : key,
      input: input ?? {},
      config: options.config ?? { ...this.content.config[currentEnv], ...extension?.config[currentEnv] },
      currentEnv,
      initiator: options.caller && { name: options.caller.name, roles: options.caller.roles },
      siblings: Object.fromEntries(siblings),
    }
    // An expression gets an isolate of its own, with whatever libraries it names.
    const workload = await (override ? this.#load({ expression: override }) : this.#loaded())
    const result = await workload.call('invoke', invocation, options).finally(() => void (override && workload.close()))
    const badOutput = signature?.output && checkValue(result, signature.output, types)
    if (badOutput) throw mismatchError(badOutput, 'output')
    return result
  }

  async #compile(text: string): Promise<CompiledCode> {
    const compilation = await this.#runtime.compile(text)
    if ('code' in compilation) return compilation.code
    throw new HttpError(400, `the expression does not compile: ${compilation.mistakes[0]?.message}`)
  }

  #loaded(): Promise<Workload> {
    return (this.#workload ??= this.#load(
      Object.fromEntries(Array.from(this.#functions, ([key, { code }]) => [key, code])),
    ))
  }

  #load(code: Record<string, CompiledCode>): Promise<Workload> {
    const { env, globalEnv, grants, limits } = this.content
    const extension: Extension = {
      guest: new URL('../guest/component.ts', import.meta.url),
      settings: { env: env.values, globalEnv: globalEnv?.values },
      operations: {
        // Whoever may call a function has its helpers called too.
        'component.sibling': ({ caller, dev, output, depth }, key, input) => {
          const found = this.#functions.get(String(key))
          return found && this.#run(found, input, { caller, dev, output, depth: depth + 1 })
        },
      },
    }
    return this.#runtime.load({
      resource: this.#resource,
      code,
      extensions: [extension],
      secrets: [...env.secrets, ...(globalEnv?.secrets ?? [])],
      grants,
      limits,
    })
  }
}
