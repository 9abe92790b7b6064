import { existsSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { Part } from '../../protocol/part.ts'
import { type NativeAppContent, nativeAppPart } from '../../protocol/parts/native-app.ts'
import type { Finding } from '../../protocol/report.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { defineDriver, PartError } from '../../runtime/driver.ts'
import { Installations, notifyOfApp } from '../../runtime/installations.ts'
import { versionedFile, type VersionedFile } from '../../storage/versioned-file.ts'
import { containerRunner } from '../native/container-runner.ts'
import type { NativeApp, NativeRunner } from '../native/native-runner.ts'
import { plcnextRunner } from '../native/plcnext-runner.ts'
import { openPassage } from '../native/unprivileged.ts'

type Program = NativeAppContent['program']

export default defineDriver(nativeAppPart, (context) => {
  const { options } = context
  const root = join(options.dataDir, 'native')
  const runners = { plcnext: plcnextRunner(root), containers: containerRunner(options) }
  const running = new Map<string, { app: NativeApp<Program>; stop: () => Promise<void> }>()
  const runnerOf = ({ format }: Program): NativeRunner<Program> => runners[format] as NativeRunner<Program>
  const folderOf = (name: string): string => join(root, 'apps', name)
  /** The program that last started, which the next version is an update of. */
  const activeOf = (name: string): VersionedFile<Program> => versionedFile(join(folderOf(name), 'active.json'))

  async function install(
    { name, content }: Part<NativeAppContent>,
    purpose: 'deployment' | 'activate',
  ): Promise<NativeApp<Program>> {
    if (!options.nativeApps)
      throw new PartError(
        'NativeAppsDisabled',
        'it runs processes on the host; start the agent with --native-apps to allow that',
        { permanent: true },
      )
    const { version, blob, installId, program } = content
    const installations = await Installations.open<null>(folderOf(name), context)
    const app = {
      name,
      content,
      folder: folderOf(name),
      files: installations.filesOf(content),
      onFindings: (findings: Finding[]) => context.setFindings(name, findings),
    }
    const before = await activeOf(name).read()
    if (before && before.format !== program.format)
      throw new PartError(
        'RequirementNotMet',
        'the bundle is of another kind than the installed one; delete the App first',
        { permanent: true },
      )
    openPassage(options)
    await installations.ensure(purpose, { environment: 'live', version, blob, installId, extra: null }, async () => {
      await Promise.try(() => runnerOf(program).check(app, before)).catch((error: unknown) =>
        Promise.reject(asInstallFailure(error)),
      )
      notifyOfApp(context, 'Installed', name, `${version} is installed`)
    })
    await installations.prune([blob, running.get(name)?.app.content.blob ?? ''])
    return app
  }

  async function start(app: NativeApp<Program>): Promise<void> {
    running.set(app.name, { app, stop: await runnerOf(app.content.program).start(app) })
    app.onFindings([])
  }

  context.onClose(() => Promise.all(running.values().map(({ stop }) => stop())))
  return {
    async install(part) {
      await install(part, 'deployment')
    },
    async apply(part) {
      const app = await install(part, 'activate')
      const { program } = app.content
      const [before, active] = [running.get(app.name), await activeOf(app.name).read()]
      await before?.stop()
      running.delete(app.name)
      try {
        if (active) await runnerOf(program).migrate?.(app, active)
        await start(app)
        await activeOf(app.name).write(program)
      } catch (error) {
        if (before) await start(before.app)
        throw asInstallFailure(error)
      }
    },
    async remove({ name, content }) {
      await running.get(name)?.stop()
      running.delete(name)
      if (!existsSync(folderOf(name))) return
      await runnerOf((await activeOf(name).read()) ?? content.program).clean({ name, folder: folderOf(name) })
      await rm(folderOf(name), { recursive: true, force: true })
      notifyOfApp(context, 'Uninstalled', name, `${content.version} is uninstalled`)
    },
  }
})

const asInstallFailure = (error: unknown): PartError =>
  error instanceof PartError ? error : new PartError('InstallFailed', errorMessage(error))
