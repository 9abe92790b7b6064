import { taskMemoryMb } from '../../ports/typescript-code.ts'

const megabyte = 2 ** 20
const askAfterBytes = 16 * megabyte

/**
 * Finds a task that hoards memory. V8's own limit leaves typed arrays out, and ends a thread before it can tell its
 * line. Asking a thread interrupts it, so they are asked only once the process has grown.
 */
export class MemoryWatch {
  #lowest = process.memoryUsage.rss()

  look<Task extends { bytesGrown(): Promise<number> }>(
    handles: readonly Task[],
    onExcess: (handle: Task) => void,
  ): void {
    const resident = process.memoryUsage.rss()
    this.#lowest = Math.min(this.#lowest, resident)
    if (resident - this.#lowest < askAfterBytes) return
    this.#lowest = resident
    for (const handle of handles) {
      void handle.bytesGrown().then((bytes) => bytes > taskMemoryMb * megabyte && onExcess(handle))
    }
  }
}
