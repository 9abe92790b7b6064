import { execFile, execFileSync } from 'node:child_process'
import { hash } from 'node:crypto'
import { chmodSync, existsSync, lstatSync, mkdirSync, readdirSync, readlinkSync, rmSync, statSync } from 'node:fs'
import { rename, symlink } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { basename, dirname, join, relative } from 'node:path'
import { promisify } from 'node:util'
import type { PlcnextProgram } from '../../protocol/parts/native-app.ts'
import type { Finding } from '../../protocol/report.ts'
import { compareVersions } from '../../resources/version-numbers.ts'
import { PartError } from '../../runtime/driver.ts'
import { removeTree } from '../../storage/remove-tree.ts'
import { Daemon, stopRecorded } from './daemon.ts'
import type { NativeApp, NativeRunner, Stop } from './native-runner.ts'
import { appUser, makeOwnFolder, unprivileged } from './unprivileged.ts'

type App = NativeApp<PlcnextProgram>

const updateWithinMs = 60_000

/** `bin` and `lib` under `root` hold links to the tools and libraries of all Apps. */
export function plcnextRunner(root: string): NativeRunner<PlcnextProgram> {
  const temporaryOf = (folder: string): string =>
    join(appUser && existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), `edgewright-${hash('sha256', folder).slice(0, 16)}`)
  const linksOf = ({ files, content: { program } }: App): [link: string, target: string][] =>
    Object.entries({ bin: program.tools, lib: program.libraries }).flatMap(([sort, paths]) =>
      paths.map((path): [string, string] => [join(root, sort, basename(path)), join(files, path)]),
    )
  const targetOf = (link: string): string | undefined =>
    lstatSync(link, { throwIfNoEntry: false }) ? readlinkSync(link) : undefined

  const logFilesOf = ({ folder, content }: App): string[] =>
    content.program.daemons.map(({ path }, index) => join(folder, `${index}-${basename(path)}.log`))

  async function stopDaemons(folder: string, hurry?: AbortSignal, spared: readonly string[] = []): Promise<void> {
    for (const file of existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [])
      if (file.endsWith('.pid') && !spared.includes(file.slice(0, -'.pid'.length))) await stopRecorded(file, hurry)
  }

  /** Data that an update discards waits beside its place, until the new version has started. */
  const setAsideAs = (storage: string, { numbers }: PlcnextProgram): string => `${storage}.of-${numbers.join('.')}`

  async function settle(folder: string, active?: PlcnextProgram): Promise<void> {
    for (const storage of [join(folder, 'data'), temporaryOf(folder)]) {
      const waiting = existsSync(dirname(storage))
        ? readdirSync(dirname(storage)).map((name) => join(dirname(storage), name))
        : []
      for (const aside of waiting.filter((path) => path.startsWith(`${storage}.of-`))) {
        const comesBack = active && aside === setAsideAs(storage, active)
        if (comesBack) await stopDaemons(folder)
        await removeTree(comesBack ? storage : aside)
        if (comesBack) await rename(aside, storage)
      }
    }
  }

  function environmentOf({ folder, content: { program } }: App): Record<string, string> {
    return {
      PATH: `${join(root, 'bin')}:/usr/local/bin:/usr/bin:/bin`,
      LD_LIBRARY_PATH: join(root, 'lib'),
      ...(program.storage.persistent && { APPDATADIRECTORY: join(folder, 'data') }),
      ...(program.storage.temporary && { APPTEMPDIRECTORY: temporaryOf(folder) }),
    }
  }

  function makeStorage({ folder, content: { program } }: App): void {
    for (const [base, folders] of [
      [join(folder, 'data'), program.storage.persistent],
      [temporaryOf(folder), program.storage.temporary],
    ] as const) {
      if (!folders) continue
      makeOwnFolder(base)
      // As the App's user, since what is in there is the App's to arrange, links included.
      if (folders.length > 0)
        execFileSync(...unprivileged(['mkdir', '-p', '--', ...folders.map((path) => join(base, path))]))
    }
  }

  function unlink(folder: string): void {
    for (const shared of ['bin', 'lib'].map((sort) => join(root, sort))) {
      mkdirSync(shared, { recursive: true })
      for (const name of readdirSync(shared))
        if (targetOf(join(shared, name))?.startsWith(`${folder}/`)) rmSync(join(shared, name))
    }
  }

  return {
    check(app, before) {
      const { identifier, numbers, update } = app.content.program
      const refuse = (message: string): PartError => new PartError('RequirementNotMet', message, { permanent: true })
      const order = before ? compareVersions(numbers, before.numbers) : 0
      if (before && before.identifier !== identifier)
        throw refuse(`the identifier was ${before.identifier}; delete the App before it becomes another`)
      if (order < 0) throw refuse('the installed version is higher; delete the App to go back')
      if (order > 0 && !update)
        throw refuse('the new version does not set updateconfigs.autoupdate_enabled; delete the App to replace it')
      const [taken] = linksOf(app).find(([link]) => targetOf(link)?.startsWith(`${app.folder}/`) === false) ?? []
      if (taken) throw refuse(`another App has ${relative(root, taken)} already`)
    },
    async migrate(app, before, abandoned) {
      const { identifier, numbers, update } = app.content.program
      if (!update || compareVersions(numbers, before.numbers) <= 0) return
      await stopDaemons(app.folder, abandoned)
      const discarded = [
        !update.keepPersistent && join(app.folder, 'data'),
        !update.keepTemporary && temporaryOf(app.folder),
      ]
      for (const storage of discarded)
        if (storage && existsSync(storage)) await rename(storage, setAsideAs(storage, before))
      if (!update.script) return
      makeStorage(app)
      chmodSync(join(app.files, update.script), 0o755)
      const command = unprivileged([
        join(app.files, update.script),
        identifier,
        app.files,
        join(app.folder, 'data'),
        temporaryOf(app.folder),
      ])
      await promisify(execFile)(...command, {
        cwd: app.files,
        env: environmentOf(app),
        timeout: updateWithinMs,
        signal: abandoned,
        killSignal: 'SIGKILL',
      }).catch((error: unknown) => {
        throw new Error(
          `the update script failed: ${
            String((error as { stderr?: string }).stderr)
              .trim()
              .slice(-300) || 'it gave no cause'
          }`,
        )
      })
    },
    settle: ({ folder }, active) => settle(folder, active),
    logs: (app, { tail, follow }) =>
      logFilesOf(app)
        .filter((file) => existsSync(file))
        .map((file) => ({
          label: basename(file, '.log').replace(/^\d+-/, ''),
          command: ['tail', [`--lines=${tail}`, ...(follow ? ['--follow'] : []), file]],
          parse: (text) => ({
            timestamp: Math.round(statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? Date.now()),
            text,
          }),
        })),
    async start(app, abandoned) {
      const { program } = app.content
      const logFiles = logFilesOf(app)
      await stopDaemons(app.folder, abandoned, logFiles)
      unlink(app.folder)
      makeStorage(app)
      for (const path of [...program.tools, ...program.daemons.map((each) => each.path)])
        chmodSync(join(app.files, path), 0o755)
      for (const [link, target] of linksOf(app)) await symlink(target, link)
      const problems = new Map<number, string | undefined>()
      const daemons = program.daemons.map(({ path, args }, index) => {
        const onHealth = (problem: string | undefined): void => {
          problems.set(index, problem)
          app.onFindings(
            [...problems.values()].flatMap((message): Finding[] =>
              message ? [{ severity: 'error', reason: 'ProcessFailing', message }] : [],
            ),
          )
        }
        return new Daemon({
          command: [join(app.files, path), ...args],
          cwd: app.files,
          env: environmentOf(app),
          logFile: logFiles[index] ?? '',
          onHealth,
        })
      })
      const stop: Stop = async (hurry) => {
        for (const daemon of daemons.toReversed()) await daemon.stop(hurry)
      }
      for (const daemon of daemons)
        await daemon
          .start(abandoned)
          .catch((error: unknown) => stop(abandoned).then(() => Promise.reject(error as Error)))
      return stop
    },
    async clean({ folder }, abandoned) {
      await stopDaemons(folder, abandoned)
      await settle(folder)
      unlink(folder)
      await removeTree(temporaryOf(folder))
    },
  }
}
