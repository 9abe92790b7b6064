import type { Body } from '../body.ts'
import type { Guest, GuestCall, GuestModule } from '../guest.ts'
import { type MachineRequest, RouteTable } from './routes.ts'
import { FormData, BlobReference, bodyOf, revived, RouteResult, UrlEncodedForm, valueOf } from './values.ts'

export interface MachineSettings {
  environment: string
  variables: Record<string, unknown>
}

type Job = () => unknown

/** What `req.context` and `machineContext` are: the call that blobs and outbound requests belong to. */
class ScopeContext {
  readonly #call: GuestCall

  constructor(call: GuestCall) {
    this.#call = call
  }

  static callOf(context: unknown): GuestCall {
    if (context instanceof ScopeContext) return context.#call
    throw new TypeError('the first argument is req.context, or machineContext outside a route')
  }
}

async function fetch(
  context: unknown,
  url: unknown,
  { body, ...options }: Record<string, unknown> = {},
): Promise<object> {
  const answer = await ScopeContext.callOf(context).ask<{ body: Body }>('machine.fetch', {
    ...options,
    url: String(url),
    body: bodyOf(body ?? undefined),
  })
  return { ...answer, body: valueOf(answer.body) }
}

/** Each operation is noted, and all are carried out by `toBlob`. */
function sharp(context: unknown, blob: unknown): object {
  const call = ScopeContext.callOf(context)
  const steps: unknown[] = []
  const ends: Record<string, unknown> = {
    toBlob: async () => new BlobReference(await call.ask('image.render', blob, steps)),
    metadata: () => call.ask('image.metadata', blob),
  }
  const image: object = new Proxy(ends, {
    get: (_ends, name) =>
      typeof name !== 'string' || name === 'then'
        ? undefined
        : (ends[name] ?? ((...args: unknown[]) => steps.push([name, args]) && image)),
  })
  return image
}

function installData(guest: Guest): void {
  const { background } = guest
  const globals = {
    storage: {
      getValue: async (key: unknown) => revived(await background.ask('storage.get', key)),
      getAll: async () => revived(await background.ask('storage.all')),
      setValue: (key: unknown, value: unknown) => background.ask('storage.set', key, value),
      removeValue: (key: unknown) => background.ask('storage.remove', key),
    },
    database: { query: (sql: unknown, parameters?: unknown) => background.ask('database.query', sql, parameters) },
    getSecret: (name: unknown) => background.ask('secret.get', name),
    removeBlob: (blob: unknown) => background.ask('blob.remove', blob),
    blobToBase64: (context: unknown, blob: unknown) => ScopeContext.callOf(context).ask('blob.toBase64', blob),
    base64ToBlob: async (context: unknown, ...args: unknown[]) =>
      new BlobReference(await ScopeContext.callOf(context).ask('blob.fromBase64', ...args)),
    createUrlEncodedForm: (data: Record<string, unknown>) => new UrlEncodedForm(data),
    async basicAuthorization(
      request: { headers: Record<string, string> },
      realm: unknown,
      users: unknown,
      handler: (request: object, name: string) => unknown,
    ) {
      const name = background.askSync<string | undefined>('basic.match', request.headers.authorization, users)
      if (name !== undefined) return handler(request, name)
      return new RouteResult({ error: String(realm) }, 401, {
        'www-authenticate': `Basic realm="${String(realm).replaceAll(/["\\]/g, "'")}", charset="UTF-8"`,
      })
    },
  }
  for (const [name, value] of Object.entries({ ...globals, BlobReference, FormData, RouteResult, fetch, sharp }))
    guest.share(name, value)
}

const install: GuestModule<MachineSettings> = (guest, { environment, variables }) => {
  const { background } = guest
  const routes = new RouteTable()
  const [starters, enders, jobs] = [[] as Job[], [] as Job[], new Map<string, Job>()]
  const globals = {
    environment,
    variables,
    machineContext: new ScopeContext(background),
    route: routes.add.bind(routes),
    bootstrap: (job: Job) => void starters.push(job),
    onDispose: (job: Job) => void enders.push(job),
    cron: {
      addJob(name: string, expression: unknown, job: Job, options?: unknown) {
        if (typeof job !== 'function')
          throw new TypeError("call it like cron.addJob('name', '* * * * *', async () => { … })")
        background.askSync('cron.add', name, expression, options)
        jobs.set(name, job)
      },
      removeJob: (name: string) => jobs.delete(name) && background.askSync('cron.remove', name),
    },
  }
  installData(guest)
  for (const [name, value] of Object.entries(globals)) guest.share(name, value)
  guest.handle('start', async () => {
    await guest.run('main', background)
    for (const job of starters) await job()
  })
  guest.handle('stop', async () => {
    for (const job of enders) await job()
  })
  guest.handle('cron', async (name: string) => {
    await jobs.get(name)?.()
  })
  guest.handle('request', (text: string, call) =>
    routes.answer(JSON.parse(text) as MachineRequest, new ScopeContext(call)),
  )
}

export default install
