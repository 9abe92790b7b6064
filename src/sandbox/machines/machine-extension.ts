import { hash, timingSafeEqual } from 'node:crypto'
import * as z from 'zod/mini'
import { basicLoginIn } from '../../network/authorization-header.ts'
import { BlobScope } from '../bodies/blob-store.ts'
import { parseArguments } from '../extensions/arguments.ts'
import { Call } from '../isolates/call.ts'
import type { Extension } from '../isolates/extension.ts'
import type { MachineFetch } from './machine-fetch.ts'
import type { MachineParts } from './machine-parts.ts'

const maxJobs = 100
const logins = z.array(z.object({ username: z.string(), password: z.string() }))
const cronOptions = z.optional(
  z.object({ timezone: z.optional(z.string()), missed: z.optional(z.enum(['run', 'skip'])) }),
)

const jobsOf = (): Map<unknown, AbortController> => new Map()

function matchLogin(header: unknown, users: unknown): string | undefined {
  const given = basicLoginIn(typeof header === 'string' ? header : undefined)
  const digest = (name = '', password = ''): Buffer => hash('sha256', JSON.stringify([name, password]), 'buffer')
  const known = parseArguments(logins, users, "basicAuthorization(req, 'realm', [{ username, password }], handler)")
  return (
    given &&
    known.filter(({ username, password }) =>
      timingSafeEqual(digest(username, password), digest(given.name, given.password)),
    )[0]?.username
  )
}

/** `route`, `storage`, `database`, `fetch`, `cron` and the rest that a Machine's code is given. */
export async function machineExtension(parts: MachineParts): Promise<Extension> {
  const { environment, content, storage, database, log } = parts
  const { variables = {}, secrets = {} } = content.environments[environment] ?? {}
  const cron = content.code.names.includes('cron') ? await import('./cron-schedule.ts') : undefined
  // What the background makes lasts as long as the isolate.
  const backgroundScope = (call: Call): BlobScope => {
    const scope = new BlobScope(storage.blobs, content.blobMb)
    call.signal.addEventListener('abort', () => scope.release())
    return scope
  }
  const scopeOf = (call: Call): BlobScope => call.blobs ?? call.state(backgroundScope)
  const removeJob = (call: Call, name: unknown): void => {
    call.state(jobsOf).get(name)?.abort()
    call.state(jobsOf).delete(name)
  }
  let fetcher: Promise<MachineFetch> | undefined
  return {
    guest: new URL('../guest/machine/machine.ts', import.meta.url),
    settings: { environment, variables },
    operations: {
      'storage.get': (_call, key) => storage.get(key),
      'storage.all': () => storage.all(),
      'storage.set': (_call, key, value) => storage.set(key, value),
      'storage.remove': (_call, key) => storage.set(key, undefined),
      'database.query': (_call, sql, parameters) => database.query(sql, parameters, content.limits.timeoutMs),
      'secret.get'(_call, name) {
        if (typeof name === 'string' && Object.hasOwn(secrets, name)) return secrets[name]
        throw new Error(`there is no secret "${String(name)}"; add it to spec.environments.${environment}.secrets`)
      },
      'blob.remove': (_call, blob) => storage.blobs.remove(blob),
      'blob.toBase64': async (_call, blob) => (await storage.blobs.read(blob)).toString('base64'),
      'blob.fromBase64'(call, text, mimeType, name) {
        const about = {
          mimeType: typeof mimeType === 'string' ? mimeType : 'application/octet-stream',
          name: typeof name === 'string' ? name : undefined,
        }
        return scopeOf(call).create([Buffer.from(String(text).replace(/^data:[^,]*,/, ''), 'base64')], about)
      },
      'image.metadata': async (_call, blob) => (await import('./images.ts')).imageMetadata(storage.blobs, blob),
      'image.render': async (call, blob, steps) =>
        (await import('./images.ts')).renderImage(scopeOf(call), blob, steps),
      async 'machine.fetch'(call, request) {
        fetcher ??= import('./machine-fetch.ts').then(({ machineFetch }) => machineFetch(parts))
        return (await fetcher)(call, request, scopeOf(call))
      },
    },
    syncOperations: {
      'basic.match': (_call, header, users) => matchLogin(header, users),
      'cron.remove': removeJob,
      'cron.add'(call, name, expression, given) {
        const options = parseArguments(
          cronOptions,
          given,
          "cron.addJob(name, expression, job, { timezone: 'Europe/Berlin', missed: 'skip' })",
        )
        removeJob(call, name)
        if (call.state(jobsOf).size >= maxJobs) throw new RangeError(`a Machine has at most ${maxJobs} cron jobs`)
        const removed = new AbortController()
        const hooks = {
          job: () => parts.runJob(String(name)),
          onMissed: (cause: string) => log.write('warn', `the cron job ${String(name)} missed a run: ${cause}`),
        }
        cron?.runOnSchedule(String(expression), options ?? {}, hooks, AbortSignal.any([call.signal, removed.signal]))
        call.state(jobsOf).set(name, removed)
      },
    },
  }
}
