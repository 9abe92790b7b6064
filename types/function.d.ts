/// <reference path="expression.d.ts" />
// The globals of a Function.

/** It stays on disk until the code reads from it. It may be the body of `fetch`. */
interface UploadedFile {
  key: string
  filename: string
  size: number
  mimeType: string
  /** At most 32 MB at once. */
  bytes(offset?: number, length?: number): Promise<Uint8Array>
  text(): Promise<string>
}

interface FunctionResponse {
  status(code: number): this
  header(name: string, value: string | string[]): this
  json(body: unknown): this
  /** JSON, or bytes. */
  send(body: unknown): this
  html(body: string): this
  xml(body: string): this
  text(body: string): this
  /** With status 307. */
  redirect(url: string): this
  setError(error: unknown): this
}

declare const response: FunctionResponse
declare const $input: {
  body: any
  query: Record<string, string | string[] | undefined>
  /** Only those that start with `X-Func-`. */
  headers: Record<string, string | undefined>
  form_data: Record<string, string | string[] | undefined>
  files: UploadedFile[]
}
declare const $currentEnv: 'dev' | 'public'
/** Absent in a call through a signed URL. */
declare const $initiator: { name: string; roles: string[] } | undefined
