import type { Part } from '../../protocol/part.ts'
import { functionPart, type FunctionContent, type FunctionEnvironment } from '../../protocol/parts/function.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { uploads } from '../bodies/uploads.ts'
import { functionExtension } from '../functions/function-extension.ts'
import { functionRegistry } from '../functions/function-registry.ts'
import type { RunningFunction } from '../functions/running-function.ts'
import { nodeSigningKey, UrlSigner } from '../functions/url-signatures.ts'
import { isolateRuntime } from '../isolates/isolate-runtime.ts'
import type { Workload } from '../isolates/workload.ts'

/** Open calls finish on the version that they began on. */
function retire(running: RunningFunction | undefined): void {
  for (const workload of Object.values(running?.workloads ?? {})) void workload.close()
}

export default defineDriver(functionPart, async (context) => {
  const [runtime, registry, files] = await Promise.all([
    context.use(isolateRuntime),
    context.use(functionRegistry),
    context.use(uploads),
  ])

  function load({ name, content }: Part<FunctionContent>, environment: FunctionEnvironment): Promise<Workload> {
    const { code, env } = content.environments[environment]
    const { globalEnv, grants, limits } = content
    return runtime.load({
      resource: { kind: 'Function', name },
      label: environment,
      code: { main: code },
      extensions: [
        functionExtension({ currentEnv: environment, env: env.values, globalEnv: globalEnv?.values }, files),
      ],
      secrets: [...env.secrets, ...(globalEnv?.secrets ?? [])],
      grants,
      limits,
    })
  }

  return {
    async apply(part) {
      const { content } = part
      const signer = content.public && new UrlSigner(content, content.public.key ?? (await context.use(nodeSigningKey)))
      const workloads = { public: await load(part, 'public'), dev: await load(part, 'dev') }
      await workloads.public.start()
      retire(registry.set(part.name, { resource: part.name, content, workloads, signer }))
    },
    remove({ name }) {
      retire(registry.set(name, undefined))
      runtime.forget({ kind: 'Function', name })
    },
  }
})
