import { messageQueue, word } from './area-map.ts'
import { SharedArea } from './shared-area.ts'

/** What a program has to say: a kind and up to four texts. */
export type ProgramMessage = [kind: string, ...texts: string[]]

const separator = 0x1f
const end = 0x1e

const slotsFor = (length: number): number => Math.ceil(length / messageQueue.characters)

/** Carries texts from a task to the main thread. Posting neither waits nor allocates. */
export class MessageQueue {
  readonly #words: Int32Array
  readonly #characters: Uint16Array
  #at = 0

  constructor({ words, views, map }: SharedArea) {
    this.#words = words
    this.#characters = new Uint16Array(views.u8.buffer, map.messages, messageQueue.slots * messageQueue.characters)
  }

  /**
   * Answers false if the queue is full or the message too long. An alarm's third text is its origin, which the runtime
   * adds. That does not count toward the length, so such a message may run on into the next slot.
   */
  post(kind: string, first: string, second: string, third: string, fourth: string): boolean {
    const written = Atomics.load(this.#words, word.messagesWritten)
    const length = kind.length + first.length + second.length + third.length + fourth.length + 6
    const slots = slotsFor(length)
    if (((written - Atomics.load(this.#words, word.messagesRead)) & 0xffff) + slots > messageQueue.slots) return false
    if (length - (kind === 'alarm' ? third.length : 0) > messageQueue.characters) return false
    this.#at = (written % messageQueue.slots) * messageQueue.characters
    this.#append(kind)
    this.#append(first)
    this.#append(second)
    this.#append(third)
    this.#append(fourth)
    this.#put(end)
    Atomics.store(this.#words, word.messagesWritten, (written + slots) & 0xffff)
    return true
  }

  *drain(): Generator<ProgramMessage> {
    for (
      let read = Atomics.load(this.#words, word.messagesRead);
      read !== Atomics.load(this.#words, word.messagesWritten);
    ) {
      const text = this.#textFrom((read % messageQueue.slots) * messageQueue.characters)
      Atomics.store(this.#words, word.messagesRead, (read = (read + slotsFor(text.length + 1)) & 0xffff))
      yield text.slice(0, -1).split(String.fromCharCode(separator)) as ProgramMessage
    }
  }

  #textFrom(start: number): string {
    const rest = this.#characters.subarray(start)
    const length = rest.indexOf(end)
    return length < 0
      ? String.fromCharCode(...rest) + this.#textFrom(0)
      : String.fromCharCode(...rest.subarray(0, length))
  }

  #append(text: string): void {
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index)
      this.#put(code === separator || code === end ? 0x20 : code)
    }
    this.#put(separator)
  }

  #put(code: number): void {
    this.#characters[this.#at] = code
    this.#at = (this.#at + 1) % this.#characters.length
  }
}
