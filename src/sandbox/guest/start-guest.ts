import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { prepareToFreeze, removeUnboundedGlobals } from './freeze-realm.ts'
import type { Guest, GuestCall, GuestModule } from './guest.ts'
import type { AskSync, ErrorData, FromGuest, GuestSetup, GuestTurn, ToGuest } from './messages.ts'
import { plainValue } from './plain-value.ts'
import { UserCode, type Providers } from './user-code.ts'

type Handler = (input: unknown, call: GuestCall) => unknown

const asError = ({ message, ...rest }: ErrorData): Error => Object.assign(new Error(message), rest)

function describeError(thrown: unknown, codes: Iterable<UserCode>): ErrorData {
  try {
    if (!(thrown instanceof Error)) {
      return { name: 'Error', message: typeof thrown === 'string' ? thrown : String(JSON.stringify(thrown)) }
    }
    const { name, message, stack, code, status, data } = thrown as Error & ErrorData
    const known = [...codes]
    const lines = String(stack)
      .split('\n')
      .flatMap((frame) => known.map((each) => each.lineOf(frame)))
    return plainValue({ name, message, line: lines.find(Boolean), code, status, data }) as ErrorData
  } catch {
    return { name: 'Error', message: 'the code threw a value that cannot be read' }
  }
}

/** The first code in each isolate. `askSync` and the turn stay in closures, out of reach of users' code. */
export function startGuest(modules: GuestModule<unknown>[], askSync: AskSync, setup: GuestSetup): GuestTurn {
  removeUnboundedGlobals()
  const freeze = setup.frozen ? prepareToFreeze() : undefined
  const providers: Providers = new Map()
  const handlers = new Map<string, Handler>()
  const asked = new Map<number, PromiseWithResolvers<unknown>>()
  const codes = new Map(
    Object.entries(setup.code).map(([name, code], index) => [name, new UserCode(code, `source-${index}`, providers)]),
  )
  let outbox: FromGuest[] = []
  let lastAskId = 0

  const callOf = (id: number): GuestCall => ({
    id,
    async ask<T>(operation: string, ...args: unknown[]): Promise<T> {
      const answer = Promise.withResolvers<unknown>()
      outbox.push(['ask', id, ++lastAskId, operation, plainValue(args) as unknown[]])
      asked.set(lastAskId, answer)
      try {
        return (await answer.promise) as T
      } catch (refusal) {
        // Made here, the error's stack leads to the user's `await`.
        throw asError(refusal as ErrorData)
      }
    },
    askSync<T>(operation: string, ...args: unknown[]): T {
      const answer = askSync(id, operation, plainValue(args) as unknown[])
      if ('error' in answer) throw asError(answer.error)
      return answer.value as T
    },
  })

  const guest: Guest = {
    background: callOf(0),
    share: (name, value) => void Reflect.set(globalThis, name, value),
    provide: (name, make) => void providers.set(name, make),
    handle: (entry, handler) => void handlers.set(entry, handler as Handler),
    run(code, call, values = {}) {
      const found = typeof code === 'string' ? codes.get(code) : new UserCode(code, 'expression', providers)
      return found?.run(call, values) ?? Promise.reject(new Error(`there is no code "${code as string}"`))
    },
    report: (error, call, during) => call.askSync('log.error', describeError(error, codes.values()), during),
  }
  guest.handle('run', ([code, values]: [string | CompiledCode, Record<string, unknown>], call) =>
    guest.run(code, call, values),
  )
  for (const [index, install] of modules.entries()) install(guest, setup.settings[index])
  freeze?.()

  async function answerCall(id: number, entry: string, input: unknown): Promise<void> {
    try {
      const handler = handlers.get(entry)
      if (!handler) throw new Error(`the workload has no entry "${entry}"`)
      const result = plainValue(await handler(input, callOf(id)))
      outbox.push(['result', id, result])
    } catch (error) {
      outbox.push(['error', id, describeError(error, codes.values())])
    }
  }

  function receive(message: ToGuest): void {
    if (message[0] === 'call') return void answerCall(message[1], message[2], message[3])
    const answer = asked.get(message[1])
    asked.delete(message[1])
    if (message[0] === 'answer') answer?.resolve(message[2])
    else if (message[0] === 'refusal') answer?.reject(message[2])
  }

  return (messages) => {
    outbox = []
    for (const message of messages) receive(message)
    // V8 runs promise callbacks as this returns, before the list is copied out, so it has all that they add.
    return outbox
  }
}
