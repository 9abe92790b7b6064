import { toJson } from '../../ports/json-text.ts'
import type { Caller } from '../../protocol/access/caller.ts'
import { type BlobInfo, type Body, type FormEntry, gatherEntries } from './body.ts'
import type { GuestCall, GuestModule } from './guest.ts'
import { UploadedFile } from './uploaded-file.ts'

export interface FunctionSettings {
  currentEnv: string
  env: Record<string, string>
  globalEnv?: Record<string, string>
}

/** Travels as JSON text, which crosses faster than an object. */
export interface FunctionRequest {
  body: Body
  query?: Record<string, unknown>
  headers?: Record<string, string>
  /** Absent in a call through a signed URL. */
  initiator?: Pick<Caller, 'name' | 'roles'>
}

interface Draft {
  status?: number
  body?: Body
  contentType?: string
  headers?: Record<string, unknown>
}

function responseFor(draft: Draft): object {
  const header = (name: string, value: unknown): object => {
    draft.headers = { ...draft.headers, [name.toLowerCase()]: value }
    return response
  }
  const set = (body: Body, contentType?: string): object => {
    draft.body = body
    draft.contentType = contentType
    return response
  }
  const response = {
    header,
    status(code: number) {
      draft.status = code
      return response
    },
    json: (value: unknown) => set(['json', toJson(value)]),
    send: (value: unknown) => set(value instanceof Uint8Array ? ['bytes', value] : ['json', toJson(value)]),
    html: (text: unknown) => set(['text', String(text)], 'text/html; charset=utf-8'),
    xml: (text: unknown) => set(['text', String(text)], 'text/xml; charset=utf-8'),
    text: (text: unknown) => set(['text', String(text)]),
    redirect(url: unknown) {
      draft.status = 307
      return header('location', url)
    },
    setError(error: unknown) {
      draft.status = 500
      return response.json({ error: error instanceof Error ? error.message : error })
    },
  }
  return response
}

function inputOf({ body, query = {}, headers = {} }: FunctionRequest, call: GuestCall): object {
  const input = { body: {} as unknown, query, headers, form_data: {}, files: [] as UploadedFile[] }
  if (body[0] === 'json') input.body = JSON.parse(body[1])
  else if (body[0] === 'text') input.body = body[1]
  else if (body[0] === 'blob') input.files = [new UploadedFile('body', body[1], call)]
  else if (body[0] === 'urlencoded' || body[0] === 'multipart') {
    const entries: FormEntry[] = body[1]
    const files = entries.filter((entry): entry is [string, BlobInfo] => typeof entry[1] !== 'string')
    input.form_data = gatherEntries(entries.filter(([, value]) => typeof value === 'string'))
    input.files = files.map(([key, blob]) => new UploadedFile(key, blob, call))
  }
  return input
}

const install: GuestModule<FunctionSettings> = (guest, { currentEnv, env, globalEnv }) => {
  guest.handle('request', async (text: string, call) => {
    const request = JSON.parse(text) as FunctionRequest
    const draft: Draft = {}
    const response = responseFor(draft)
    const returned = await guest.run('main', call, {
      $input: inputOf(request, call),
      $env: { ...env },
      $globalEnv: request.initiator && { ...globalEnv },
      $currentEnv: currentEnv,
      $initiator: request.initiator,
      response,
    })
    if (returned !== undefined && returned !== response) draft.body ??= ['json', toJson(returned)]
    const headers = draft.contentType ? { 'content-type': draft.contentType, ...draft.headers } : draft.headers
    return [draft.status ?? (draft.body ? 200 : 204), draft.body ?? ['none'], headers]
  })
}

export default install
