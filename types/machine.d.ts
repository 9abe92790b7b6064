/// <reference path="sandbox.d.ts" />
// The globals of a Machine.

/** The call that blobs and outbound requests belong to. */
interface MachineScopeContext {
  readonly __context: unique symbol
}

interface ProcessedRequest {
  method: string
  path: string
  params: Record<string, string>
  query: Record<string, string | string[] | undefined>
  /** With names in lower case. */
  headers: Record<string, string | undefined>
  /** Parsed JSON, text, a `UrlEncodedFormObject`, a `FormData` or a `BlobReference`, by the content type. */
  body: any
  address: string
  context: MachineScopeContext
}

type RouteAnswer = RouteResult | void | Promise<RouteResult | void>

declare class RouteResult {
  constructor(data: unknown, status?: number, headers?: Record<string, string | string[]>)
  data: unknown
  status: number
  headers: Record<string, string | string[]> | undefined
}

/** A file on the node. One that is not in `storage` is freed after its request. */
declare class BlobReference {
  private constructor()
  reference: string
  size: number
  mimeType: string
  name?: string
}

declare class FormData {
  constructor(data?: Record<string, unknown>)
  append(name: string, value: unknown): void
  getValue(name: string): string | BlobReference | undefined
  entries(): [string, string | BlobReference][]
  readonly data: Record<string, string | string[]>
  readonly files: Record<string, BlobReference | BlobReference[]>
}

interface UrlEncodedFormObject<T = Record<string, any>> {
  data: T
}
type URLEncodedFormObject<T = Record<string, any>> = UrlEncodedFormObject<T>

declare const environment: 'development' | 'sandbox' | 'production'
declare const variables: Record<string, any>
/** For use outside a route. Its blobs last until `removeBlob`, or until the Machine stops. */
declare const machineContext: MachineScopeContext

declare function bootstrap(job: () => unknown): void
declare function onDispose(job: () => unknown): void
/** A segment such as `:id` becomes a member of `req.params`. */
declare function route(
  methods: string | string[],
  path: string,
  handler: (req: ProcessedRequest, same: ProcessedRequest) => RouteAnswer,
): void

declare const storage: {
  getValue<T = any>(key: string): Promise<T>
  setValue(key: string, value: unknown): Promise<void>
  getAll(): Promise<Record<string, any>>
  removeValue(key: string): Promise<void>
}
declare const database: {
  /** SQLite. Parameters are a list for `?`, or an object for `:name`. */
  query<Row = Record<string, any>>(sql: string, parameters?: unknown[] | Record<string, unknown>): Promise<Row[]>
}
declare function getSecret(name: string): Promise<string>

declare const cron: {
  /**
   * The expression has five fields, or six with seconds first. With both a day of the month and a weekday, the job runs
   * only when both match, unlike in classic cron: `0 6 1-7 * 1` is the first Monday of each month.
   */
  addJob(
    name: string,
    expression: string,
    job: () => unknown,
    options?: { timezone?: string; missed?: 'run' | 'skip' },
  ): void
  removeJob(name: string): void
}

/** `http://localhost/ROUTE` is this Machine, and `http://hosted-machines/NAME/ENVIRONMENT/ROUTE` another. */
declare function fetch(
  context: MachineScopeContext,
  url: string,
  options?: FetchOptions,
): Promise<{ status: number; headers: Record<string, string>; body: any }>
declare function createUrlEncodedForm(data: Record<string, unknown>): UrlEncodedFormObject

declare function removeBlob(blob: BlobReference): Promise<void>
declare function blobToBase64(context: MachineScopeContext, blob: BlobReference): Promise<string>
declare function base64ToBlob(
  context: MachineScopeContext,
  base64: string,
  mimeType?: string,
  name?: string,
): Promise<BlobReference>

declare function basicAuthorization(
  req: ProcessedRequest,
  realm: string,
  users: { username: string; password: string }[],
  handler: (req: ProcessedRequest, username: string) => RouteAnswer,
): Promise<RouteResult>

type ImageOperation =
  | 'resize'
  | 'extend'
  | 'extract'
  | 'trim'
  | 'rotate'
  | 'autoOrient'
  | 'flip'
  | 'flop'
  | 'sharpen'
  | 'median'
  | 'blur'
  | 'flatten'
  | 'gamma'
  | 'negate'
  | 'normalise'
  | 'normalize'
  | 'threshold'
  | 'modulate'
  | 'tint'
  | 'grayscale'
  | 'greyscale'
  | 'removeAlpha'
  | 'ensureAlpha'
  | 'toFormat'
  | 'jpeg'
  | 'png'
  | 'webp'
  | 'gif'
  | 'avif'
  | 'tiff'

/** Each operation takes the arguments that it takes in sharp. */
type SharpImage = { [Name in ImageOperation]: (...args: unknown[]) => SharpImage } & {
  toBlob(): Promise<BlobReference>
  metadata(): Promise<{ format: string; width: number; height: number; channels: number; hasAlpha: boolean }>
}
declare function sharp(context: MachineScopeContext, blob: BlobReference): SharpImage

/** Sockets to the addresses that `network.sockets` lists. */
declare const net: {
  connect(
    address: string,
    options?: { timeout?: number; ca?: string; cert?: string; key?: string; servername?: string },
  ): Promise<{
    write(data: TextOrBytes): Promise<void>
    /** `undefined` once the other end has closed. */
    read(options?: { length?: number; timeout?: number }): Promise<Uint8Array | undefined>
    close(): Promise<void>
  }>
}
