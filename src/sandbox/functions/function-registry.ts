import { toJson } from '../../ports/json-text.ts'
import type { FunctionContent, FunctionEnvironment } from '../../protocol/parts/function.ts'
import { CodedError } from '../../resources/coded-error.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { requirePermission } from '../../runtime/http/authorization.ts'
import type { FunctionRequest } from '../guest/function.ts'
import type { CallOptions } from '../isolates/call.ts'
import { replyValue, runFunction, type RunningFunction } from './running-function.ts'

/** What may be told of a Function: neither its code nor its environment values. */
export interface FunctionSummary {
  uuid?: string
  name: string
  tag?: string
  dev_version: string
  public_version: string
  public: boolean
  signature?: FunctionContent['signature']
}

export const publicPrefix = '/v1/system/function/public'

function summaryOf({ content }: RunningFunction): FunctionSummary {
  const { uid, name, tag, signature, environments } = content
  const versions = { dev_version: environments.dev.version, public_version: environments.public.version }
  return { uuid: uid, name, tag, ...versions, public: content.public !== undefined, signature }
}

/** Checks that the caller may run the Function, and answers what its code learns of them. */
export function initiatorOf({ caller }: CallOptions, { content }: RunningFunction): FunctionRequest['initiator'] {
  requirePermission(caller, `run function::${content.name}`)
  return caller && { name: caller.name, roles: caller.roles }
}

/** The Functions of this node. A `ref` is a name, a tag, a uid or the resource's name. */
export class FunctionRegistry {
  readonly #byResource = new Map<string, RunningFunction>()
  #byRef: Map<string | undefined, RunningFunction> | undefined

  /** Answers the version that it replaces. */
  set(resourceName: string, running: RunningFunction | undefined): RunningFunction | undefined {
    const before = this.#byResource.get(resourceName)
    this.#byResource.delete(resourceName)
    if (running) this.#byResource.set(resourceName, running)
    this.#byRef = undefined
    return before
  }

  lookUp(ref: string): RunningFunction | undefined {
    this.#byRef ??= this.#index()
    return this.#byRef.get(ref)
  }

  get(ref: string): RunningFunction {
    const found = this.lookUp(ref)
    if (!found) throw new CodedError('NotFound', `there is no Function "${ref}" on this node`)
    return found
  }

  list(): FunctionSummary[] {
    return [...this.#byResource.values()].map(summaryOf).sort((a, b) => (a.name < b.name ? -1 : 1))
  }

  find(ref: string): FunctionSummary {
    return summaryOf(this.get(ref))
  }

  /** Calls a Function from other code, under the permissions of `options.caller`. */
  async invoke(ref: string, body: unknown, options: CallOptions): Promise<{ status: number; body: unknown }> {
    const running = this.get(ref)
    const request: FunctionRequest = { body: ['json', toJson(body ?? {})], initiator: initiatorOf(options, running) }
    const reply = await runFunction(running, request, options)
    return { status: reply[0], body: replyValue(reply) }
  }

  signedPath(ref: string, environment: FunctionEnvironment, lifetimeMs?: number): string {
    const { signer, content } = this.get(ref)
    if (!signer) throw new CodedError('Invalid', `Function "${ref}" is not public; set spec.public.enabled to true`)
    return `${publicPrefix}/${signer.sign(environment, lifetimeMs)}/run/${content.name}`
  }

  // Later entries win, so a name at run time goes before another Function's resource name.
  #index(): Map<string | undefined, RunningFunction> {
    const all = [...this.#byResource.values()]
    const refs = all.flatMap((each) =>
      [each.content.uid, each.content.tag, each.content.name].map((ref) => [ref, each] as const),
    )
    return new Map([...this.#byResource, ...refs])
  }
}

export const functionRegistry: Feature<FunctionRegistry> = () => new FunctionRegistry()
