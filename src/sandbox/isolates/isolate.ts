import ivm from 'isolated-vm'
import type { AskSync, FromGuest, GuestSetup, GuestTurn, ToGuest } from '../guest/messages.ts'
import type { GuestBundle } from './guest-bundles.ts'

export interface IsolateOptions {
  bundle: GuestBundle
  setup: GuestSetup
  memoryMb: number
  askSync: AskSync
  onUnhandledRejection: (error: unknown) => void
  /** V8 gave up inside the isolate. Its thread and its memory are lost until the process ends. */
  onLost: () => void
}

const byCopy = { arguments: { copy: true }, result: { copy: true } } as const

/** The one place that uses isolated-vm. Guest code runs only on its threads, so it never holds up the gateway. */
export class Isolate {
  readonly #isolate: ivm.Isolate
  readonly #options: IsolateOptions
  readonly #handles: { release(): void }[] = []
  #turn: ivm.Reference<GuestTurn> | undefined
  #lost = false

  constructor(options: IsolateOptions) {
    this.#options = options
    this.#isolate = new ivm.Isolate({
      memoryLimit: options.memoryMb,
      onUnhandledRejection: options.onUnhandledRejection,
      onCatastrophicError: () => {
        this.#lost = true
        options.onLost()
      },
    })
  }

  /** isolated-vm disposes of an isolate by itself when it passes its memory limit. */
  get isDisposed(): boolean {
    return this.#isolate.isDisposed
  }

  async start(): Promise<void> {
    const { bundle, setup, askSync } = this.#options
    const cachedData = bundle.cachedData as ivm.ExternalCopy<ArrayBuffer> | undefined
    const [context, script] = await Promise.all([
      this.#isolate.createContext(),
      this.#isolate.compileScript(bundle.script, { filename: 'sandbox', cachedData, produceCachedData: !cachedData }),
    ])
    bundle.cachedData ??= (script as ivm.CachedDataResult).cachedData
    const start = (await script.run(context, { reference: true, release: true })) as ivm.Reference
    this.#turn = (await start.apply(
      undefined,
      [new ivm.Callback(askSync), new ivm.ExternalCopy(setup).copyInto({ release: true })],
      {
        result: { reference: true },
      },
    )) as ivm.Reference<GuestTurn>
    this.#handles.push(context, start, this.#turn)
  }

  /** Lets the guest act on `messages` until it has to wait, and answers what it has to say. */
  async turn(messages: ToGuest[]): Promise<FromGuest[]> {
    if (!this.#turn) throw new Error('the isolate has not started')
    return this.#turn.apply(undefined, [messages], byCopy)
  }

  /** Also stops code that is running. */
  dispose(): void {
    if (this.#lost) return
    for (const handle of this.#handles.splice(0)) handle.release()
    if (!this.#isolate.isDisposed) this.#isolate.dispose()
  }
}
