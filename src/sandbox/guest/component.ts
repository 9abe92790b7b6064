import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import type { GuestModule } from './guest.ts'

export interface ComponentSettings {
  env: Record<string, string>
  globalEnv?: Record<string, string>
}

export interface Invocation {
  /** A key of the workload's code, or an expression. */
  code: string | CompiledCode
  input: unknown
  config: object
  currentEnv: string
  initiator?: object
  /** By the name that the code may call it by, each function of the Component. */
  siblings: Record<string, string>
}

const install: GuestModule<ComponentSettings> = (guest, { env, globalEnv }) => {
  guest.handle('invoke', ({ code, input, config, currentEnv, initiator, siblings }: Invocation, call) => {
    const shared = Object.entries(siblings).map(
      ([name, key]) => [name, (data: unknown) => call.ask('component.sibling', key, data)] as const,
    )
    const values = {
      $input: input,
      $config: config,
      $env: { ...env },
      $globalEnv: { ...globalEnv },
      $currentEnv: currentEnv,
      $initiator: initiator,
    }
    return guest.run(code, call, { ...Object.fromEntries(shared), ...values })
  })
}

export default install
