import type { GuestCall, GuestModule } from './guest.ts'

type Ask = (method: string, ...args: unknown[]) => Promise<unknown>
type Row = Record<string, unknown>

/** Code reads a record's fields both directly and under `data`. */
function withData(record: unknown): unknown {
  if (typeof record !== 'object' || record === null || 'data' in record) return record
  return Object.defineProperty(record, 'data', { value: { ...record } })
}

/** A page under each name that code looks for it by. */
function pageOf(found: unknown): object {
  const { items, total_pages: pages } = found as { items: unknown[]; total_pages: number }
  const rows = items.map(withData)
  return { ...(found as Row), items: rows, models: rows, data: rows, pages }
}

/** Awaited, it gives all results. With `onData` it hands them over one by one, and allows more. */
function aggregation(ask: Ask, pipeline: unknown): object {
  const listeners: { data?: (document: unknown) => unknown; error?: (error: unknown) => unknown; end?: () => unknown } =
    {}
  async function run(): Promise<unknown> {
    try {
      const data = JSON.parse(
        (await ask('aggregate', pipeline, listeners.data ? 'streaming' : 'buffered')) as string,
      ) as unknown[]
      if (!listeners.data) return { data }
      for (const document of data) await listeners.data(document)
      return listeners.end?.()
    } catch (error) {
      if (!listeners.error) throw error
      return listeners.error(error)
    }
  }
  const result = Promise.resolve().then(run)
  const on = (event: keyof typeof listeners) => (listener: () => unknown) =>
    Object.assign(listeners, { [event]: listener }) && result
  return Object.assign(result, { onData: on('data'), onError: on('error'), onEnd: on('end') })
}

function componentApi(call: GuestCall, ref: unknown): object {
  const ask: Ask = (method, ...args) => call.ask(`sdk.component.${method}`, ref, ...args)
  const passing = ['delete', 'function', 'settings', 'installExtension', 'deleteExtension'].map(
    (method) => [method, ask.bind(undefined, method)] as const,
  )
  const recordMethods = ['findOne', 'get', 'create', 'update', 'concurrentUpdate'].map(
    (method) => [method, async (...args: unknown[]) => withData(await ask(method, ...args))] as const,
  )
  return {
    ...Object.fromEntries([...passing, ...recordMethods]),
    find: async (first?: Row, second?: Row) => pageOf(await ask('find', { ...first, ...second })),
    aggregate: (pipeline: unknown) => aggregation(ask, pipeline),
  }
}

function functionsApi(call: GuestCall): object {
  const methods = ['list', 'get', 'invoke', 'generateSignature'].map(
    (method) => [method, (...args: unknown[]) => call.ask(`sdk.functions.${method}`, ...args)] as const,
  )
  return {
    ...Object.fromEntries(methods),
    update: () => Promise.reject(new Error('a Function is changed in its manifest, not at run time')),
  }
}

function sdkFor(call: GuestCall): object {
  const platform = {
    component: (ref: unknown) => componentApi(call, ref),
    functions: () => functionsApi(call),
    users: () => ({
      find: async (options?: Row) => pageOf(await call.ask('sdk.users.find', options)),
      get: (name: unknown) => call.ask('sdk.users.get', name),
    }),
    workflow: () => Promise.reject(new Error('workflows are not part of Edgewright')),
  }
  // Called with `new`, a function that returns an object stands for that object.
  const classes = {
    Component: function Component(ref: unknown): object {
      return platform.component(ref)
    },
    Functions: function Functions(): object {
      return platform.functions()
    },
    Platform: function Platform(): object {
      return platform
    },
  }
  return {
    version(version: unknown): object {
      if (version !== '0.9' && version !== '0.10') throw new RangeError("the SDK's versions are '0.9' and '0.10'")
      return classes
    },
  }
}

const install: GuestModule = (guest) => guest.provide('$sdk', sdkFor)

export default install
