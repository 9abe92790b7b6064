import { existsSync } from 'node:fs'
import { join, relative } from 'node:path'
import type { Part } from '../../protocol/part.ts'
import { type NativeAppContent, nativeAppPart } from '../../protocol/parts/native-app.ts'
import type { Finding } from '../../protocol/report.ts'
import { nativeLogsService } from '../../protocol/services/workload-logs.ts'
import { CodedError } from '../../resources/coded-error.ts'
import { contentHash } from '../../resources/content-hash.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { discardData } from '../../runtime/discard-data.ts'
import { defineDriver, PartError } from '../../runtime/driver.ts'
import { Installations, notifyOfApp } from '../../runtime/installations.ts'
import { dataUsers } from '../../runtime/restored-data.ts'
import { removeTree } from '../../storage/remove-tree.ts'
import { activeContainers, activeFile, activeProgram, nativeFolder, nativeRoot } from '../native/active-programs.ts'
import { appOpenings } from '../native/app-openings.ts'
import { containerRunner } from '../native/container-runner.ts'
import { logRangeOf, readNativeLogs } from '../native/native-logs.ts'
import type { NativeApp, NativeRunner, Stop } from '../native/native-runner.ts'
import { plcnextRunner } from '../native/plcnext-runner.ts'
import { openPassage } from '../native/unprivileged.ts'

type Program = NativeAppContent['program']
type App = NativeApp<Program>

/** A version that is back only until the newer plan's step begins must not make that wait for a second slow stop. */
const stopgapMs = 10_000

const asInstallFailure = (error: unknown): PartError =>
  error instanceof PartError ? error : new PartError('InstallFailed', errorMessage(error))

export default defineDriver(nativeAppPart, async (context) => {
  const { options } = context
  const folderOf = (name: string): string => nativeFolder(options, name)
  const activeOf = (name: string): Promise<Program | undefined> => activeProgram(options, name)
  const openings = await context.use(appOpenings)

  // What ran before a restart keeps its share of the node, whichever App is applied first.
  const admitted = await activeContainers(options)
  const runners = { plcnext: plcnextRunner(nativeRoot(options)), containers: containerRunner(options, admitted) }
  const runnerOf = ({ format }: Program): NativeRunner<Program> => runners[format] as NativeRunner<Program>
  const running = new Map<string, { app: App; stop: Stop; isStopgapUntil?: number }>()
  /** The version that was tried last, so that the log of one that does not start can be read. */
  const latest = new Map<string, App>()

  async function install(
    { name, content }: Part<NativeAppContent>,
    purpose: 'deployment' | 'activate',
    abandoned: AbortSignal,
  ): Promise<App> {
    const refuse = (reason: Finding['reason'], message: string): PartError =>
      new PartError(reason, message, { permanent: true })
    if (!options.nativeApps)
      throw refuse(
        'NativeAppsDisabled',
        'it runs processes on the host; start the agent with --native-apps to allow that',
      )
    const { version, blob, installId, program } = content
    const installations = await Installations.open<null>(folderOf(name), context)
    const onFindings = (findings: Finding[]): void => context.setFindings(name, findings)
    const app = { name, content, folder: folderOf(name), files: installations.filesOf(content), onFindings }
    const before = await activeOf(name)
    if (before && before.format !== program.format)
      throw refuse('RequirementNotMet', 'the bundle is of another kind than the installed one; delete the App first')
    openPassage(options)
    await Promise.try(() => runnerOf(program).check(app, before, abandoned)).catch((error: unknown) =>
      Promise.reject(asInstallFailure(error)),
    )
    await installations.ensure(purpose, { environment: 'live', version, blob, installId, extra: null }, async () =>
      notifyOfApp(context, 'Installed', name, `${version} is installed`),
    )
    await installations.prune([blob, running.get(name)?.app.content.blob ?? ''])
    return app
  }

  async function start(app: App, abandoned?: AbortSignal): Promise<void> {
    await openings.set(app.name, app.content.program)
    running.set(app.name, { app, stop: await runnerOf(app.content.program).start(app, abandoned) })
    app.onFindings([])
  }

  async function stop(name: string, hurry?: AbortSignal): Promise<void> {
    const { stop: end, isStopgapUntil = 0 } = running.get(name) ?? {}
    await end?.(performance.now() < isStopgapUntil ? AbortSignal.abort() : hurry)
    running.delete(name)
  }

  async function apply(part: Part<NativeAppContent>, abandoned: AbortSignal): Promise<void> {
    const app = await install(part, 'activate', abandoned)
    abandoned.throwIfAborted()
    const { name, content } = app
    const runner = runnerOf(content.program)
    const [before, active] = [running.get(name)?.app, await activeOf(name)]
    latest.set(name, app)
    await stop(name, abandoned)
    try {
      abandoned.throwIfAborted()
      if (active) {
        await runner.settle?.(app, active)
        await runner.migrate?.(app, active, abandoned)
      }
      await start(app, abandoned)
      // A restart writes nothing, so that it also works on a full disk.
      if (contentHash([active]) !== contentHash([content.program]))
        await activeFile(options, name).write(content.program)
    } catch (error) {
      await stop(name, abandoned)
      if (active) await runner.settle?.(app, active)
      await (before ? start(before) : openings.set(name, undefined))
      const restored = running.get(name)
      if (!abandoned.aborted) notifyOfApp(context, 'InstallFailed', name, errorMessage(error))
      else if (restored) restored.isStopgapUntil = performance.now() + stopgapMs
      throw asInstallFailure(error)
    }
    await runner.settle?.(app, content.program)
  }

  ;(await context.use(dataUsers)).add(async (units, swap) => {
    const paused = [...running.values()].filter(({ app }) =>
      units.some(({ isForeign, name }) => isForeign && name === app.name),
    )
    try {
      for (const { app } of paused) await stop(app.name)
      await swap()
    } finally {
      // A step of the plan may have taken over meanwhile.
      for (const { app } of paused.filter(({ app }) => !running.has(app.name) && latest.get(app.name) === app)) {
        await start(app).catch((error: unknown) => app.onFindings([asInstallFailure(error).finding]))
      }
    }
  })
  context.serve(nativeLogsService, {
    read(query, { signal }) {
      const app = latest.get(query.name ?? '')
      if (!app) throw new CodedError('NotFound', 'no such App has run on this node')
      return readNativeLogs(app.name, runnerOf(app.content.program).logs(app, logRangeOf(query)), signal)
    },
  })
  context.onClose(() => Promise.all(Array.from(running.keys(), (name) => stop(name))))
  return {
    async install(part, abandoned) {
      await install(part, 'deployment', abandoned)
    },
    apply,
    async remove({ name, content }, abandoned) {
      await stop(name, abandoned)
      latest.delete(name)
      admitted.delete(name)
      if (!existsSync(folderOf(name))) return
      await runnerOf((await activeOf(name)) ?? content.program).clean({ name, folder: folderOf(name) }, abandoned)
      const data = ['data', 'volumes'].map((each) => relative(options.dataDir, join(folderOf(name), each)))
      await discardData(context, { kind: 'App', name }, data)
      await removeTree(folderOf(name))
      await openings.set(name, undefined)
      notifyOfApp(context, 'Uninstalled', name, `${content.version} is uninstalled`)
    },
  }
})
