import { setTimeout as delay } from 'node:timers/promises'

/** Resolves with the first truthy answer. Unlike `expect.poll` it also works in hooks and benchmarks. */
export async function waitFor<T>(probe: () => T | Promise<T>, describe: () => string, timeoutMs = 60_000) {
  const deadline = performance.now() + timeoutMs
  for (;;) {
    const answer = await probe()
    if (answer) return answer
    if (performance.now() > deadline) throw new Error(`gave up waiting for ${describe()}`)
    await delay(50)
  }
}
