import { join } from 'node:path'
import type { Part } from '../../protocol/part.ts'
import {
  type AppContent,
  type AppEnvironment,
  appEnvironments,
  appPart,
  type Deployment,
} from '../../protocol/parts/app.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { formatRef } from '../../resources/resource.ts'
import { discardData } from '../../runtime/discard-data.ts'
import { defineDriver, PartError } from '../../runtime/driver.ts'
import { Installations, type Installed, notifyOfApp } from '../../runtime/installations.ts'
import { appRegistry, type RunningApp } from '../apps/app-registry.ts'
import { CallFailure } from '../isolates/call-failure.ts'
import { isolateRuntime } from '../isolates/isolate-runtime.ts'
import { workloadLogs } from '../logs/workload-logs.ts'

/** What uninstalling needs, kept from the version that was installed last. */
type Farewell = Pick<Deployment, 'scripts' | 'views'> & Omit<AppContent, 'deployments'>

const scriptLimits = { memoryMb: 64, timeoutMs: 60_000 }

export default defineDriver(appPart, async (context) => {
  const [runtime, registry] = await Promise.all([context.use(isolateRuntime), context.use(appRegistry)])
  const logs = await context.use(workloadLogs)
  const folderOf = (name: string): string => join(context.options.dataDir, 'apps', name)
  const open = (name: string): Promise<Installations<Farewell>> => Installations.open(folderOf(name), context)

  async function runScript(
    name: string,
    step: 'install' | 'uninstall',
    { environment, version, extra }: Installed<Farewell>,
  ): Promise<void> {
    const { scripts, env, globalEnv, grants } = extra
    const code = scripts?.[step]
    if (!code) return
    const resource = { kind: 'App', name }
    const workload = await runtime.load({
      resource,
      label: step,
      code: { script: code },
      secrets: [...env.secrets, ...(globalEnv?.secrets ?? [])],
      grants,
      limits: scriptLimits,
    })
    const values = {
      $input: { app: name, version },
      $env: env.values,
      $globalEnv: globalEnv?.values ?? {},
      $currentEnv: environment,
    }
    try {
      await workload.run('script', values, {
        caller: { name: formatRef(resource), roles: [], permissions: scripts.permissions },
        dev: environment === 'dev',
      })
    } catch (error) {
      throw new PartError(
        'InstallFailed',
        `the ${step} script of ${version} failed: ${error instanceof CallFailure ? error.describe() : errorMessage(error)}`,
      )
    } finally {
      void workload.close()
    }
  }

  async function install(
    { name, content: { deployments, ...shared } }: Part<AppContent>,
    purpose: 'deployment' | 'activate',
  ): Promise<Installations<Farewell>> {
    const installations = await open(name)
    for (const environment of appEnvironments) {
      const deployment = deployments[environment]
      if (!deployment) continue
      const { version, blob, installId, scripts, views } = deployment
      const wanted = { environment, version, blob, installId, extra: { ...shared, scripts, views } }
      await installations.ensure(purpose, wanted, async () => {
        await runScript(name, 'install', wanted).catch((error: unknown) => {
          notifyOfApp(context, 'InstallFailed', name, errorMessage(error))
          throw error
        })
        notifyOfApp(context, 'Installed', name, `${version} is installed (${environment})`)
      })
    }
    return installations
  }

  /** A failure does not keep the deployment. */
  async function uninstall(
    name: string,
    installations: Installations<Farewell>,
    environment: AppEnvironment,
  ): Promise<unknown> {
    const installed = installations.latest(environment)
    if (!installed) return undefined
    const failure = await runScript(name, 'uninstall', installed).catch((error: unknown) => error)
    await installations.forget(environment)
    notifyOfApp(
      context,
      'Uninstalled',
      name,
      `${installed.version} is uninstalled (${environment})${failure ? `, but ${errorMessage(failure)}` : ''}`,
    )
    return failure
  }

  async function activate(
    { name, content }: Part<AppContent>,
    installations: Installations<Farewell>,
  ): Promise<RunningApp> {
    const { deployments, env, grants } = content
    const spec = { resource: { kind: 'App', name }, secrets: env.secrets, grants }
    // So that an App that has written nothing has an empty log, and not none.
    logs.of(spec.resource)
    const environments: RunningApp['environments'] = {}
    for (const environment of appEnvironments) {
      const deployment = deployments[environment]
      const code = deployment?.views?.renderer
      const renderer =
        code &&
        (await runtime.load({
          ...spec,
          label: 'renderer',
          code: { module: code },
          extensions: [{ guest: new URL('../guest/renderer.ts', import.meta.url) }],
        }))
      if (deployment) environments[environment] = { deployment, folder: installations.filesOf(deployment), renderer }
    }
    const { hooks: declared = [] } = deployments.live
    const { loadHooks } = declared.length > 0 ? await import('../apps/running-hook.ts') : {}
    const loaded = await loadHooks?.(context, spec, declared, { folder: folderOf(name), running: registry })
    const live = installations.all.filter(({ environment }) => environment === 'live')
    return {
      name,
      environments,
      hooks: loaded?.hooks ?? [],
      points: loaded?.points,
      versions: new Map(
        live.map((each) => [each.version, { folder: installations.filesOf(each), views: each.extra.views }]),
      ),
    }
  }

  function replace(name: string, app: RunningApp | undefined): void {
    const before = registry.get(name)
    for (const { renderer } of Object.values(before?.environments ?? {})) void renderer?.close()
    for (const hook of before?.hooks ?? []) hook.close()
    if (app) registry.set(name, app)
    else registry.delete(name)
    for (const hook of app?.hooks ?? []) hook.start(before?.hooks)
  }

  context.onClose(() => [...registry.keys()].forEach((name) => replace(name, undefined)))
  return {
    async install(part) {
      await install(part, 'deployment')
    },
    async apply(part) {
      const installations = await install(part, 'activate')
      if (!part.content.deployments.dev) await uninstall(part.name, installations, 'dev')
      const serving = Object.values(registry.get(part.name)?.environments ?? {}).map(
        ({ deployment }) => deployment.blob,
      )
      await installations.prune([...part.blobs, ...serving])
      replace(part.name, await activate(part, installations))
    },
    async remove({ name }) {
      replace(name, undefined)
      const installations = await open(name)
      const failures = [await uninstall(name, installations, 'dev'), await uninstall(name, installations, 'live')]
      await discardData(context, { kind: 'App', name }, [join('apps', name, 'variables.json')])
      await installations.erase()
      runtime.forget({ kind: 'App', name })
      for (const failure of failures) if (failure) throw failure
    },
  }
})
