import { nodeVariableValues, withVariables } from '../../bundles/placeholders.ts'
import type { FilterRule } from '../../protocol/parts/firewall.ts'
import type { ContainerProgram, NativeAppContent } from '../../protocol/parts/native-app.ts'
import type { Feature } from '../../runtime/host-context.ts'
import { activeContainers } from './active-programs.ts'

/** What container apps need of the firewall. It follows the version that runs, which is not always the declared one. */
export interface AppOpenings {
  rules(): FilterRule[]
  /** Resolves once the firewall has followed. */
  set(app: string, program: NativeAppContent['program'] | undefined): Promise<void>
  onChange(reload: () => Promise<void>): void
}

const accepted = { direction: 'input', action: 'accept' } as const
/** podman answers containers' name queries from the host, on its own bridges. */
const nameQueries: FilterRule = {
  ...accepted,
  name: 'app/dns',
  protocol: 'udp',
  toPort: [[53, 53]],
  interface: 'podman*',
}

function rulesOf(app: string, { containers, variables }: ContainerProgram, node: string): FilterRule[] {
  return withVariables(
    containers.flatMap(({ ports }) => ports),
    { ...variables, ...nodeVariableValues(node) },
  )
    .filter(({ hostIp }) => hostIp && !/^127\.|^::1$/.test(hostIp))
    .map(({ hostPort, protocol, interface: only }) => ({
      ...accepted,
      name: `app/${app}`,
      protocol,
      toPort: [[Number(hostPort), Number(hostPort)]],
      isPublished: true,
      interface: only,
    }))
}

export const appOpenings: Feature<AppOpenings> = async ({ options }) => {
  const programs = await activeContainers(options)
  let reload: (() => Promise<void>) | undefined
  return {
    rules: () =>
      programs.size > 0
        ? [...[...programs].flatMap(([app, program]) => rulesOf(app, program, options.name)), nameQueries]
        : [],
    async set(app, program) {
      if (program?.format === 'containers') programs.set(app, program)
      else if (!programs.delete(app)) return
      await reload?.()
    },
    onChange(listener) {
      reload = listener
    },
  }
}
