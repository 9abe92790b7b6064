import { readFileSync } from 'node:fs'
import koffi from 'koffi'

// The one place that calls the C library. Whole numbers and typed arrays cross without allocating.
const libc = koffi.load('libc.so.6')
const clockGettime = libc.func('int clock_gettime(int clock, void *time)')
const futex = libc.func('syscall', 'int', ['long', 'void *', 'int', 'int', 'void *', 'void *', 'int'])
const setScheduler = libc.func('int sched_setscheduler(int thread, int policy, void *priority)')
const setAffinity = libc.func('int sched_setaffinity(int thread, size_t size, void *mask)')
const getAffinity = libc.func('int sched_getaffinity(int thread, size_t size, void *mask)')
const lockRange = libc.func('int mlock2(uintptr_t start, size_t length, int flags)')
const lockBytes = libc.func('int mlock(void *start, size_t length)')
const munlockall = libc.func('int munlockall()')
const trim = libc.func('int malloc_trim(size_t keep)')
const prctl = libc.func('int prctl(int option, long value)')
const plainSyscall = libc.func('syscall', 'int', ['long'])

const syscalls = process.arch === 'arm64' ? { futex: 98, gettid: 178 } : { futex: 202, gettid: 186 }
const [futexWaitUntil, futexWake] = [137, 129]
const [monotonic, setTimerSlack] = [1, 29]
const policies = { normal: 0, fifo: 1, idle: 5 }
const lockOnFault = 1

/** Seconds and nanoseconds, each in two words. A buffer this large lies outside the JavaScript heap. */
const timespec = new Int32Array(new ArrayBuffer(128), 0, 4)

/** Stores the monotonic time in microseconds. Returning it would allocate. */
export function readClock(into: Float64Array, index: number): void {
  clockGettime(monotonic, timespec)
  into[index] = (timespec[0] as number) * 1e6 + (timespec[2] as number) / 1000
}

export const monotonicUs = (): number => Number(process.hrtime.bigint()) / 1000

/** Sleeps while the first word of `place` is `expected`, at most until the time in `deadline[index]`. */
export function sleepUntil(place: Int32Array, expected: number, deadline: Float64Array, index: number): void {
  const seconds = Math.floor((deadline[index] as number) / 1e6)
  timespec[0] = seconds
  timespec[2] = ((deadline[index] as number) - seconds * 1e6) * 1000
  futex(syscalls.futex, place, futexWaitUntil, expected, timespec, null, -1)
}

export function sleep(place: Int32Array, expected: number): void {
  futex(syscalls.futex, place, futexWaitUntil, expected, null, null, -1)
}

/** Unlike `Atomics.notify`, it takes no lock that another thread of the process may hold. */
export function wakeAll(place: Int32Array): void {
  futex(syscalls.futex, place, futexWake, 1_000_000, null, null, 0)
}

export const threadId = (): number => plainSyscall(syscalls.gettid) as number

/** A normal thread's timers are otherwise late by up to 50 µs on purpose. */
export function sharpenTimers(): void {
  prctl(setTimerSlack, 1)
}

/** Answers whether the process has the right to. */
export function schedule(thread: number, policy: keyof typeof policies, priority = 0): boolean {
  return setScheduler(thread, policies[policy], Int32Array.of(priority)) === 0
}

/** The cores that this process may use. */
export function allowedCores(): number[] {
  const mask = new Uint8Array(128)
  getAffinity(process.pid, mask.length, mask)
  return [...Array(1024).keys()].filter((core) => (mask[core >> 3] as number) & (1 << (core & 7)))
}

export function pinToCore(thread: number, core: number): void {
  const mask = new Uint8Array(128)
  mask[core >> 3] = 1 << (core & 7)
  setAffinity(thread, mask.length, mask)
}

export type AddressRange = [start: bigint, end: bigint]

/** Where the program and its libraries lie. Ask before the first thread starts, since each maps code of its own. */
export function mappedFiles(): AddressRange[] {
  const lines = readFileSync('/proc/self/maps', 'utf8').matchAll(/^(\w+)-(\w+) r..p \S+ \S+ [1-9]\d* /gm)
  return Array.from(lines, ([, start, end]) => [BigInt(`0x${start}`), BigInt(`0x${end}`)])
}

/** V8 aborts if its own heap is locked, so `mlockall` is out. Only swap could take that heap away. */
export function lockMemory(code: readonly AddressRange[], data: Uint8Array): boolean {
  return (
    code.every(([start, end]) => lockRange(start, end - start, lockOnFault) === 0) && lockBytes(data, data.length) === 0
  )
}

export function unlockMemory(): void {
  munlockall()
}

export function returnFreedMemory(): void {
  trim(0)
}

export function hasSwap(): boolean {
  return /^SwapTotal:\s+[1-9]/m.test(readFileSync('/proc/meminfo', 'utf8'))
}
