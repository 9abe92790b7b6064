/**
 * Who may call a method. `local` is for the two ends of a connection only. `read` and `write` are also open, through
 * the hub, to Kubernetes users who may `get` or `create` the node's `edgenodes/proxy`.
 */
export type Access = 'local' | 'read' | 'write'

export interface Method<Params = unknown, Result = unknown, Streams extends boolean = boolean> {
  streams: Streams
  access: Access
  /** Parses what arrives from another machine. A zod schema fits. */
  params?: { parse: (value: unknown) => Params }
  /** Carries the type only. */
  result?: Result
}

type MethodOptions<Params> = [] | [access: Access, params: { parse: (value: unknown) => Params }]

export function call<Params, Result>(...[access, params]: MethodOptions<Params>): Method<Params, Result, false> {
  return { streams: false, access: access ?? 'local', params }
}

export function stream<Params, Item>(...[access, params]: MethodOptions<Params>): Method<Params, Item, true> {
  return { streams: true, access: access ?? 'local', params }
}

export type Methods = Record<string, Method>

/** Values may be JSON, `undefined`, `bigint`, `Uint8Array` and non-finite numbers. */
export interface Service<M extends Methods = Methods> {
  name: string
  /** The process that serves it, by which a call is routed. */
  host: string
  methods: M
}

export interface CallContext {
  /** Aborts when the caller cancels or is gone. */
  signal: AbortSignal
  /** The Kubernetes user, for a call that came through the hub. */
  user?: string
}

export type Handlers<M extends Methods> = {
  [Name in keyof M]: M[Name] extends Method<infer Params, infer Result, infer Streams>
    ? (params: Params, context: CallContext) => Streams extends true ? AsyncIterable<Result> : Result | Promise<Result>
    : never
}

export type Client<M extends Methods> = {
  [Name in keyof M]: M[Name] extends Method<infer Params, infer Result, infer Streams>
    ? (params: Params, context?: Partial<CallContext>) => Streams extends true ? AsyncIterable<Result> : Promise<Result>
    : never
}
