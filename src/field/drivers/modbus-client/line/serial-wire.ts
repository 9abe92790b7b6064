// The `serialport` package aborts the process when a worker thread uses it, so the port is opened as a terminal.
import { closeSync, constants, openSync, realpathSync } from 'node:fs'
import { isatty, ReadStream } from 'node:tty'
import koffi from 'koffi'
import { describeSerial, type SerialSettings } from '../client-settings.ts'
import type { OpenWire } from './wire.ts'

const libc = koffi.load('libc.so.6')
const control = libc.func('ioctl', 'int', ['int', 'unsigned long', 'void *'])
const tcflush = libc.func('int tcflush(int file, int queues)')
const flock = libc.func('int flock(int file, int operation)')

// From Linux's termbits.h and ioctls.h, which are the same on x64 and arm64.
const [getSettings, setSettings] = [0x802c542a, 0x402c542b]
const termios2 = {
  size: 44,
  input: 0,
  output: 4,
  control: 8,
  local: 12,
  time: 22,
  least: 23,
  speedIn: 36,
  speedOut: 40,
}
const flags = { eightBits: 0x30, twoStopBits: 0x40, receive: 0x80, parity: 0x100, odd: 0x200, noModem: 0x800 }
const ignoreBreaks = 1
const otherSpeed = 0x1000
const speedCodes: Record<number, number | undefined> = {
  300: 7,
  600: 8,
  1200: 9,
  2400: 11,
  4800: 12,
  9600: 13,
  19_200: 14,
  38_400: 15,
  57_600: 0x1001,
  115_200: 0x1002,
}
const bothQueues = 2
const lockOrFail = 2 | 4

const openProblems: Record<string, string | undefined> = {
  ENOENT: 'does not exist; plug in the adapter, or correct serial.path',
  EACCES: "may not be opened; add the agent's user to the port's group, which is usually dialout",
  EBUSY: 'is in use by another program',
}

/** Raw bytes in both directions, without flow control. */
function configure(file: number, serial: SerialSettings): void {
  const { path, baudRate, parity, stopBits } = serial
  const settings = Buffer.alloc(termios2.size)
  const parityFlags = { none: 0, even: flags.parity, odd: flags.parity | flags.odd }[parity]
  const character = flags.eightBits | parityFlags | (stopBits === 2 ? flags.twoStopBits : 0)
  const isRead = control(file, getSettings, settings) === 0
  settings.writeUInt32LE(ignoreBreaks, termios2.input)
  settings.writeUInt32LE(0, termios2.output)
  settings.writeUInt32LE(
    (speedCodes[baudRate] ?? otherSpeed) | character | flags.receive | flags.noModem,
    termios2.control,
  )
  settings.writeUInt32LE(0, termios2.local)
  settings.writeUInt8(0, termios2.time)
  settings.writeUInt8(1, termios2.least)
  settings.writeUInt32LE(baudRate, termios2.speedIn)
  settings.writeUInt32LE(baudRate, termios2.speedOut)
  if (!isRead || control(file, setSettings, settings) !== 0)
    throw new Error(`${path} cannot be set to ${describeSerial(serial)}`)
}

/** Two clients on one line would take each other's answers. */
function lock(file: number, path: string): void {
  if (flock(file, lockOrFail) !== 0) throw new Error(`${path} ${openProblems.EBUSY}`)
}

function openFile(path: string, realPath: string): number {
  try {
    if (realpathSync(path) !== realPath) throw new Error(`${path} now leads to another port`)
    return openSync(realPath, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK)
  } catch (error) {
    const problem = openProblems[(error as NodeJS.ErrnoException).code ?? '']
    throw problem ? new Error(`${path} ${problem}`) : error
  }
}

function openTerminal(
  serial: SerialSettings,
  realPath: string,
): { file: number; stream: ReadStream; release: () => void } {
  const file = openFile(serial.path, realPath)
  let stream: ReadStream | undefined
  let isFileOurs = true
  function release(): void {
    stream?.destroy()
    if (isFileOurs) closeSync(file)
  }
  try {
    if (!isatty(file)) throw new Error(`${serial.path} is not a serial port; correct serial.path`)
    lock(file, serial.path)
    configure(file, serial)
    tcflush(file, bothQueues)
    stream = new ReadStream(file)
    // Where it can, Node opens the terminal anew. That drops the lock, and leaves the first descriptor to us.
    isFileOurs = (stream as unknown as { _handle: { fd: number } })._handle.fd !== file
    lock(file, serial.path)
    return { file, stream, release }
  } catch (error) {
    release()
    throw error
  }
}

/** `realPath` is where the paths of the line's members lead. */
export function serialWire(realPath: string): OpenWire {
  return async (member, events) => {
    const first = member.serial as SerialSettings
    const { file, stream, release } = openTerminal(first, realPath)
    let present = describeSerial(first)
    let isOpen = true
    function close(): void {
      if (!isOpen) return
      isOpen = false
      // Closing would otherwise wait for what has not been sent yet.
      if (!stream.destroyed) tcflush(file, bothQueues)
      release()
    }
    function fail(cause: Error): void {
      if (!isOpen) return
      close()
      events.closed(cause)
    }
    const vanish = (): void => fail(new Error(`the serial line ${first.path} is gone`))
    stream.on('error', vanish).on('end', vanish)
    stream.on('data', (bytes: Buffer) => isOpen && events.data(bytes))
    return {
      close,
      write(frame, { serial = first }) {
        // During a change of the baud rate, a removed device is still owed its safe values at the old one.
        try {
          if (describeSerial(serial) !== present) configure(file, serial)
          present = describeSerial(serial)
          stream.write(frame)
        } catch (error) {
          queueMicrotask(() => fail(error as Error))
        }
      },
    }
  }
}
