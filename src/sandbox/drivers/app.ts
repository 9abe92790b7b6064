import { addAbortListener } from 'node:events'
import { join } from 'node:path'
import { Backoff } from '../../pacing/backoff.ts'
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
/** A script that is only slow may still end by itself once a newer plan has come. */
const graceMs = 1000

export default defineDriver(appPart, async (context) => {
  const [runtime, registry] = await Promise.all([context.use(isolateRuntime), context.use(appRegistry)])
  const logs = await context.use(workloadLogs)
  /** By App, the dev deployment whose uninstall is being tried again. */
  const devRetries = new Map<string, { stop: AbortController; ended: Promise<void> }>()
  const folderOf = (name: string): string => join(context.options.dataDir, 'apps', name)
  const open = (name: string): Promise<Installations<Farewell>> => Installations.open(folderOf(name), context)

  async function runScript(
    name: string,
    step: 'install' | 'uninstall',
    { environment, version, extra }: Installed<Farewell>,
    abandoned: AbortSignal,
  ): Promise<void> {
    const { scripts, env, globalEnv, grants } = extra
    const code = scripts?.[step]
    if (!code) return
    abandoned.throwIfAborted()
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
    using _cut = addAbortListener(abandoned, () => setTimeout(() => workload.terminate(), graceMs).unref())
    try {
      await workload.run('script', values, {
        caller: { name: formatRef(resource), roles: [], permissions: scripts.permissions },
        dev: environment === 'dev',
      })
    } catch (error) {
      throw new PartError(
        step === 'install' ? 'InstallFailed' : 'UninstallFailed',
        `the ${step} script of ${version} failed: ${error instanceof CallFailure ? error.describe() : errorMessage(error)}`,
      )
    } finally {
      void workload.close()
    }
  }

  async function install(
    { name, content: { deployments, ...shared } }: Part<AppContent>,
    purpose: 'deployment' | 'activate',
    abandoned: AbortSignal,
  ): Promise<void> {
    const installations = await open(name)
    for (const environment of appEnvironments) {
      const deployment = deployments[environment]
      if (!deployment) continue
      const { version, blob, installId, scripts, views } = deployment
      const wanted = { environment, version, blob, installId, extra: { ...shared, scripts, views } }
      await installations.ensure(purpose, wanted, async () => {
        await runScript(name, 'install', wanted, abandoned).catch((error: unknown) => {
          if (!abandoned.aborted) notifyOfApp(context, 'InstallFailed', name, errorMessage(error))
          throw error
        })
        notifyOfApp(context, 'Installed', name, `${version} is installed (${environment})`)
      })
    }
  }

  async function uninstall(
    name: string,
    environments: readonly AppEnvironment[],
    abandoned: AbortSignal,
  ): Promise<void> {
    const installations = await open(name)
    await installations.markLeaving(environments)
    const failures: unknown[] = []
    for (const environment of environments) {
      const installed = installations.latest(environment)
      if (!installed) continue
      try {
        await runScript(name, 'uninstall', installed, abandoned)
        await installations.forget(environment)
        notifyOfApp(context, 'Uninstalled', name, `${installed.version} is uninstalled (${environment})`)
      } catch (error) {
        failures.push(error)
      }
    }
    if (failures.length > 0) throw failures[0]
  }

  /** The live deployment does not depend on it, so a failure is only a warning. Answers whether it is done. */
  async function uninstallDev(name: string, abandoned: AbortSignal): Promise<boolean> {
    try {
      await uninstall(name, ['dev'], abandoned)
      context.setFindings(name, [])
      return true
    } catch (error) {
      const message = `spec.devBundle: ${errorMessage(error)}; it is tried again until "edgewright give-up app/${name}"`
      if (!abandoned.aborted) context.setFindings(name, [{ severity: 'warning', reason: 'UninstallFailed', message }])
      return false
    }
  }

  function retryUninstallingDev(name: string): void {
    const stop = new AbortController()
    async function retry(): Promise<void> {
      const backoff = new Backoff(1000, 60_000)
      do await backoff.wait(stop.signal)
      while (!stop.signal.aborted && !(await uninstallDev(name, stop.signal)))
    }
    devRetries.set(name, { stop, ended: retry() })
  }

  /** So that two scripts of one App never run at once. */
  async function endRetries(name: string): Promise<void> {
    const retries = devRetries.get(name)
    retries?.stop.abort()
    await retries?.ended
    devRetries.delete(name)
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

  context.onClose(() => devRetries.forEach(({ stop }) => stop.abort()))
  context.onClose(() => [...registry.keys()].forEach((name) => replace(name, undefined)))
  return {
    async install(part, abandoned) {
      await endRetries(part.name)
      await install(part, 'deployment', abandoned)
    },
    async apply(part, abandoned) {
      await endRetries(part.name)
      await install(part, 'activate', abandoned)
      const isClean = part.content.deployments.dev !== undefined || (await uninstallDev(part.name, abandoned))
      if (isClean) context.setFindings(part.name, [])
      const installations = await open(part.name)
      const serving = Object.values(registry.get(part.name)?.environments ?? {}).map(
        ({ deployment }) => deployment.blob,
      )
      await installations.prune([...part.blobs, ...serving])
      replace(part.name, await activate(part, installations))
      if (!isClean) retryUninstallingDev(part.name)
    },
    async remove({ name }, abandoned) {
      replace(name, undefined)
      await endRetries(name)
      await uninstall(name, ['dev', 'live'], abandoned)
      const installations = await open(name)
      await discardData(context, { kind: 'App', name }, [join('apps', name, 'variables.json')])
      await installations.erase()
      runtime.forget({ kind: 'App', name })
    },
    async giveUp(name) {
      await endRetries(name)
      const installations = await open(name)
      const { leaving } = installations
      for (const environment of leaving) await installations.forget(environment)
      context.setFindings(name, [])
      return leaving.length > 0
    },
  }
})
