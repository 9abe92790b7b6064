import { messageQueue, word } from './area-map.ts'
import { SharedArea } from './shared-area.ts'

/** What a program has to say: a kind and up to four texts. */
export type ProgramMessage = [kind: string, ...texts: string[]]

const separator = 0x1f
const end = 0x1e

/** Carries texts from a task to the main thread. Posting neither waits nor allocates. */
export class MessageQueue {
  readonly #words: Int32Array
  readonly #characters: Uint16Array
  #at = 0
  #limit = 0

  constructor({ words, views, map }: SharedArea) {
    this.#words = words
    this.#characters = new Uint16Array(views.u8.buffer, map.messages, messageQueue.slots * messageQueue.characters)
  }

  /** Answers false if the queue is full or the message too long. */
  post(kind: string, first: string, second: string, third: string, fourth: string): boolean {
    const written = Atomics.load(this.#words, word.messagesWritten)
    const length = kind.length + first.length + second.length + third.length + fourth.length + 6
    if (((written - Atomics.load(this.#words, word.messagesRead)) & 0xffff) >= messageQueue.slots) return false
    if (length > messageQueue.characters) return false
    this.#at = (written % messageQueue.slots) * messageQueue.characters
    this.#limit = this.#at + length - 1
    this.#append(kind)
    this.#append(first)
    this.#append(second)
    this.#append(third)
    this.#append(fourth)
    this.#characters[this.#limit] = end
    Atomics.store(this.#words, word.messagesWritten, (written + 1) & 0xffff)
    return true
  }

  *drain(): Generator<ProgramMessage> {
    for (
      let read = Atomics.load(this.#words, word.messagesRead);
      read !== Atomics.load(this.#words, word.messagesWritten);
    ) {
      const slot = this.#characters.subarray((read % messageQueue.slots) * messageQueue.characters)
      const text = String.fromCharCode(...slot.subarray(0, slot.indexOf(end) - 1))
      Atomics.store(this.#words, word.messagesRead, (read = (read + 1) & 0xffff))
      yield text.split(String.fromCharCode(separator)) as ProgramMessage
    }
  }

  #append(text: string): void {
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index)
      this.#characters[this.#at++] = code === separator || code === end ? 0x20 : code
    }
    this.#characters[this.#at++] = separator
  }
}
