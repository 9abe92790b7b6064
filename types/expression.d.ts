/// <reference path="sandbox.d.ts" />
// What Functions, Components' functions and Apps' scripts have in common.

declare const $env: Record<string, string | undefined>
/** Absent in a call through a signed URL. */
declare const $globalEnv: Record<string, string | undefined>

declare function fetch(
  url: string,
  options?: FetchOptions,
): Promise<{
  url: string
  status: number
  ok: boolean
  headers: Iterable<[string, string]> & { get(name: string): string | null; has(name: string): boolean }
  text(): Promise<string>
  json(): Promise<any>
  bytes(): Promise<Uint8Array>
  arrayBuffer(): Promise<ArrayBuffer>
}>

interface HttpOptions {
  headers?: Record<string, string>
  params?: Record<string, string | number | boolean>
  timeout?: number
  responseType?: 'json' | 'text' | 'arraybuffer'
  validateStatus?: ((status: number) => boolean) | null
}
type HttpAnswer = Promise<{ status: number; headers: Record<string, string>; data: any }>

/** In the manner of Axios: a status outside 2xx throws. */
declare const http: Record<'get' | 'head' | 'delete', (url: string, options?: HttpOptions) => HttpAnswer> &
  Record<'post' | 'put' | 'patch', (url: string, data?: unknown, options?: HttpOptions) => HttpAnswer>
