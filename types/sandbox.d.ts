// What all code in a sandbox has. Refer to machine.d.ts, function.d.ts, component.d.ts or script.d.ts, not to this file.

declare const console: Record<'log' | 'info' | 'debug' | 'warn' | 'error', (...values: unknown[]) => void>
declare const debug: { add(data: unknown): void }
declare function setTimeout(callback: (...args: any[]) => unknown, ms?: number, ...args: unknown[]): number
declare function setInterval(callback: (...args: any[]) => unknown, ms?: number, ...args: unknown[]): number
declare function clearTimeout(id: number | undefined): void
declare function clearInterval(id: number | undefined): void
declare function queueMicrotask(callback: () => void): void

/** Its data reaches the caller. */
declare class RuntimeError extends Error {
  constructor(message: string, data?: Record<string, unknown>)
  readonly data: Record<string, unknown>
  addData(key: string, value: unknown): this
}

/** A port's value, and how far it can be trusted. */
interface PlcReading<T = any> {
  value: T
  /**
   * `stale` is the last value of a lost device, `zeroed` the zero that `onLinkLoss` puts in its place, and `noData` the
   * initial value of a device that has never answered. `undelivered` is an output that its device has not confirmed.
   */
  quality: 'good' | 'stale' | 'zeroed' | 'noData' | 'undelivered'
  /** The value is good, and a force holds all or a part of it. */
  forced: boolean
  /** When its device last answered, or else the time of the read, in milliseconds since 1970. `null` with `noData`. */
  sourceTime: number | null
}

/** The ports that `plcAccess` lists, such as `Tank1.Level`. */
declare const plc: {
  read<T = any>(path: string, options: { quality: true }): Promise<PlcReading<T>>
  read(paths: string[], options: { quality: true }): Promise<PlcReading[]>
  read<T = any>(path: string): Promise<T>
  /** Values of one task come from one cycle. */
  read(paths: string[]): Promise<any[]>
  write(path: string, value: unknown): Promise<void>
  write(values: Record<string, unknown>): Promise<void>
}

interface NotificationContent {
  severity?: string
  message?: string
  payload?: Record<string, unknown>
}
declare const notifications: {
  /** Answers false where the rate limit dropped it. */
  send(name: string, content?: NotificationContent): boolean
  register(name: string, content?: NotificationContent): { send(payload?: Record<string, unknown>): boolean }
  /** Answers how to unsubscribe. */
  subscribe(
    prefix: string,
    handler: (notification: NotificationContent & { name: string; sender: string; timestamp: number }) => unknown,
  ): () => void
}

type ComponentRecord = Record<string, any> & { uuid: string; version: number; created_at: string; updated_at: string }

interface FindOptions {
  /** A MongoDB query, or several that must all hold. */
  $adv?: object | object[]
  $aggregate?: object[]
  /** Text to search for, or fields that must be equal. */
  filter?: string | object
  filterOn?: string[]
  currentPage?: number
  perPage?: number
  sortBy?: string
  sortDesc?: boolean | 1 | -1
  dateFrom?: string
  dateTo?: string
  dateField?: string
  /** Up to 25,000 records in one page. */
  stream?: boolean
}

/** `items`, `models` and `data` are the same list. */
type Page<T> = Record<'items' | 'models' | 'data', T[]> & Record<'total' | 'total_pages' | 'pages' | 'page', number>

interface Aggregation extends Promise<{ data: any[] }> {
  onData(listener: (document: any) => unknown): this
  onError(listener: (error: Error) => unknown): this
  onEnd(listener: () => unknown): this
}

interface ComponentApi {
  find(options?: FindOptions, more?: FindOptions): Promise<Page<ComponentRecord>>
  findOne(filter?: object): Promise<ComponentRecord | null>
  get(uuid: string): Promise<ComponentRecord>
  create(data: object): Promise<ComponentRecord>
  update(uuid: string, data: object): Promise<ComponentRecord>
  /** Throws if the record is no longer at this version. */
  concurrentUpdate(uuid: string, version: number, data: object): Promise<ComponentRecord>
  delete(uuid: string): Promise<void>
  aggregate(pipeline: object[]): Aggregation
  function<T = any>(name: string, input?: unknown): Promise<T>
  settings(): Promise<{ settings: { version: string } & Record<'fields' | 'functions' | 'extensions', any[]> }>
  installExtension(
    extension: { name: string; is_active: boolean; [key: string]: unknown },
    version?: string,
  ): Promise<void>
  deleteExtension(name: string, version?: string): Promise<void>
}

interface FunctionSummary {
  uuid: string
  name: string
  tag?: string
  dev_version: string
  public_version: string
  public: boolean
}

interface FunctionsApi {
  list(): Promise<FunctionSummary[]>
  get(ref: string): Promise<FunctionSummary>
  invoke<T = any>(ref: string, body?: unknown): Promise<T>
  /** `data` is the signed path. */
  generateSignature(ref: string, environment?: 'dev' | 'public'): Promise<{ data: string }>
}

interface NodeUser {
  uuid: string
  name: string
  roles: string[]
}

declare const $sdk: {
  version(version: '0.9' | '0.10'): {
    Component: new (ref: string) => ComponentApi
    Functions: new () => FunctionsApi
    Platform: new () => {
      component(ref: string): ComponentApi
      functions(): FunctionsApi
      users(): {
        find(options?: { currentPage?: number; perPage?: number }): Promise<Page<NodeUser>>
        get(name: string): Promise<NodeUser | null>
      }
    }
  }
}

// These four have their own declarations on npm; here they are left open, so that nothing has to be installed.
declare const _: any
declare const moment: any
declare const handlebars: any
declare const Handlebars: any
declare const Buffer: any

type TextOrBytes = string | Uint8Array

declare const crypto: {
  hash(data: TextOrBytes, algorithm?: string, encoding?: 'hex' | 'base64' | 'base64url'): string
  hmac(data: TextOrBytes, key: TextOrBytes, algorithm?: string, encoding?: 'hex' | 'base64' | 'base64url'): string
  /** AES-256-GCM, as base64. */
  encrypt(data: TextOrBytes, key: TextOrBytes): string
  decrypt(text: string, key: TextOrBytes): string
  sign(data: TextOrBytes, privateKeyPem: string, algorithm?: string): string
  verify(data: TextOrBytes, signature: string, publicKeyPem: string, algorithm?: string): boolean
  timingSafeEqual(a: TextOrBytes, b: TextOrBytes): boolean
  randomUUID(): string
  randomBytes(length: number): Uint8Array
}
declare const bcrypt: {
  genSalt(rounds?: number): string
  hash(password: string, saltOrRounds: string | number): string
  compare(password: string, hash: string): boolean
}
declare const jwt: {
  sign(payload: string | object, key: TextOrBytes, options?: object): string
  verify(token: string, key: TextOrBytes, options?: object): any
  decode(token: string, options?: object): any
}

declare function base64Encode(text: string): string
declare function base64Decode(base64: string): string
declare function btoa(binary: string): string
declare function atob(base64: string): string
declare class TextEncoder {
  encode(text?: string): Uint8Array
}
declare class TextDecoder {
  constructor(encoding?: 'utf-8')
  decode(bytes?: Uint8Array | ArrayBuffer): string
}

interface FetchOptions {
  method?: string
  headers?: Record<string, string>
  body?: unknown
  redirect?: 'follow' | 'manual'
  /** In milliseconds. */
  timeout?: number
}
