import { constants, type Context, createContext, Script } from 'node:vm'
import type { ProgramDefinition } from '../../ports/control-project.ts'
import { type LifecycleFunction, type TypeScriptCode, taskMemoryMb } from '../../ports/typescript-code.ts'
import { formatOrigin } from '../alarms/alarm-origin.ts'
import { cycleField, type Loader, type ProgramHost, type ProgramInstance } from './language.ts'
import { accessorSource } from './port-accessors.ts'
import { createCycle, createSupport } from './realm-support.ts'
import { makeRepeatable } from './virtual-realm.ts'

type Exports = Partial<Record<LifecycleFunction, (...args: unknown[]) => unknown>>

interface Realm {
  context: Context
  support?: object
}

const realms = new WeakMap<ProgramHost, Realm>()

const urlOf = ({ name }: ProgramDefinition): string => `program:${name}`

/** The programs of a task share a realm that holds ECMAScript's own objects and nothing of Node's. */
function realmOf(host: ProgramHost): Realm {
  const realm = realms.get(host) ?? {
    // With a queue of its own that is never run, no promise callback can run between cycles.
    context: createContext(constants.DONT_CONTEXTIFY, {
      codeGeneration: { strings: false, wasm: false },
      microtaskMode: 'afterEvaluate',
    }),
  }
  realms.set(host, realm)
  return realm
}

/** The first line of the wrapper is the first line of the script, less one. */
const sourceLine = ({ code }: ProgramDefinition, line: number): number | undefined =>
  (code as TypeScriptCode).lines[line - 1] || undefined

function instantiate(program: ProgramDefinition, host: ProgramHost, name: string, block: Uint8Array): ProgramInstance {
  const realm = realmOf(host)
  // The name makes the text unique, so that each instance is optimised for its own memory.
  const evaluate = <T>(text: string, filename = 'runtime'): T =>
    new Script(`${text}\n// ${name}`, { filename }).runInContext(realm.context) as T
  if (host.isVirtual && !realm.support)
    evaluate<typeof makeRepeatable>(`(${makeRepeatable.toString()})`)(host.cycle.buffer, cycleField.time)
  realm.support ??= evaluate<typeof createSupport>(`(${createSupport.toString()})`)(
    block.buffer as SharedArrayBuffer,
    taskMemoryMb * 2 ** 20,
  )
  const io = evaluate<(...args: unknown[]) => object>(accessorSource(program.ports))(
    block.buffer,
    realm.support,
    block.byteOffset,
  )
  const newCycle = evaluate<typeof createCycle>(`(${createCycle.toString()})`)
  const newModule = evaluate<() => Exports>(
    `(function () { 'use strict';\n${(program.code as TypeScriptCode).script} })`,
    urlOf(program),
  )
  const origin = formatOrigin(name, program)
  let exports: Exports
  let execute: Exports['execute']
  let cycle: object
  function reset(): void {
    cycle = newCycle(
      host.cycle.buffer,
      (event) => host.raise(event),
      (kind, first, second, third, fourth) => host.post(kind, first, second, kind === 'alarm' ? origin : third, fourth),
    )
    exports = newModule()
    execute = exports.execute
  }
  // Made twice, functions share their optimised code with the ones that the next reset makes.
  reset()
  reset()
  return {
    reset,
    execute: () => void execute?.(io, cycle),
    hook: (hook, startKind) =>
      void exports[hook]?.(...(hook === 'start' || hook === 'stop' ? [io, cycle, startKind] : [])),
  }
}

function explain(program: ProgramDefinition, error: unknown): { message: string; line?: number } {
  try {
    const { name, message, stack } = Object(error) as Partial<Error>
    const lines = String(stack)
      .split(`${urlOf(program)}:`)
      .slice(1)
      .map((rest) => sourceLine(program, parseInt(rest) - 1))
    return {
      message: (message === undefined ? String(error) : `${name}: ${message}`).slice(0, 500),
      line: lines.find(Boolean),
    }
  } catch {
    return { message: 'the program threw a value that cannot be read' }
  }
}

const loader: Loader = {
  load: (program, host) => ({
    instantiate: (name, block) => instantiate(program, host, name, block),
    explain: (error) => explain(program, error),
  }),
  lineOf: (program, { url, line }) => (url === urlOf(program) ? sourceLine(program, line) : undefined),
}

export default loader
