import { globSync, readdirSync, realpathSync, statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, resolve, relative } from 'node:path'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { FileAccess, describeFileError } from '../../resources/reading/file-access.ts'
import { originalOfBackup } from '../../resources/reading/file-names.ts'
import { UnreadableError, startOf } from '../../resources/reading/source-text.ts'
import type { Remark, XmlElement } from '../xml/element.ts'
import { readXml } from '../xml/read-xml.ts'
import { rootElements, type Schema } from './conventions.ts'
import { readDictionary } from './read-dictionary.ts'

export interface SourceFile {
  path: string
  root: XmlElement
  includedBy?: SourceFile
}

const knownRoots = new Set<string>([...Object.values(rootElements), 'Dictionary'])
const knownRootTag = new RegExp(`<(\\w+:)?(${Object.values(rootElements).join('|')})[\\s/>]`)
const configuration = /\.(config|(lib|comp|prog|type)meta)$/i
const controllerHome = '/opt/plcnext'
const controllerVariables = { ARP_HOME_DIR: controllerHome, ARP_PROJECTS_DIR: `${controllerHome}/projects` }
const includeLists = [
  ['Includes'],
  ['Library', 'TypeIncludes'],
  ['Library', 'ComponentIncludes'],
  ['Component', 'ProgramIncludes'],
]
const maxLevelsUp = 6

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false

function matching(folder: string, pattern: string): string[] {
  const path = resolve(folder, pattern)
  if (isFolder(path)) return matching(path, '*')
  const found = pattern.includes('*') ? globSync(pattern, { cwd: folder }).map((each) => resolve(folder, each)) : [path]
  return found.filter((each) => statSync(each, { throwIfNoEntry: false })?.isFile()).sort()
}

/** A copy of a project lies anywhere, so a path of the controller is looked for in the folders around the file. */
function included(from: string, path: string): string[] {
  const folder = dirname(resolve(from))
  if (!path.startsWith(`${controllerHome}/`)) return matching(folder, path)
  const inHome = path.slice(controllerHome.length + 1)
  const patterns = [inHome, inHome.replace(/^projects\//, '')]
  for (let level = 0, above = folder; level <= maxLevelsUp; level++, above = dirname(above)) {
    const found = patterns.map((pattern) => matching(above, pattern)).find(({ length }) => length > 0)
    if (found) return found
  }
  return []
}

/** The files of a PLCnext project: those that were named, those in named folders, and all that these include. */
export class Sources {
  readonly errors: Diagnostic[] = []
  readonly #skipped: Remark[] = []
  readonly #files = new Map<string, SourceFile | undefined>()
  readonly #folders = new Set<string>()
  readonly #access = new FileAccess()
  readonly #variables: Record<string, string>

  constructor(paths: readonly string[], variables: Record<string, string>) {
    this.#variables = { ...controllerVariables, ...variables }
    for (const path of paths) this.#visit(path, true)
    // The loop also reaches the files that it adds.
    for (const file of this.#files.values()) if (file) this.#follow(file)
  }

  get files(): SourceFile[] {
    return [...this.#files.values()].filter((file) => file !== undefined)
  }

  ofSchema(...schemas: Schema[]): SourceFile[] {
    return this.files.filter(({ root }) => schemas.some((schema) => rootElements[schema] === root.name))
  }

  /** Ask once everything has been converted. */
  remarks(): Remark[] {
    const remarks = this.files.flatMap(({ root }) =>
      root.remarks().sort((a, b) => a.location.line - b.location.line || a.location.column - b.location.column),
    )
    return [...remarks, ...this.#skipped]
  }

  #visit(path: string, isNamed: boolean): SourceFile | undefined {
    if (this.#access.exhausted) return undefined
    try {
      const real = realpathSync(path)
      if (isFolder(real)) {
        const names = this.#folders.has(real) ? [] : readdirSync(real).sort()
        this.#folders.add(real)
        for (const name of names.filter((each) => !/^(\.|~\$)/.test(each))) {
          const original = originalOfBackup(name)
          if (original && names.includes(original) && !isFolder(join(real, name)))
            this.#skipped.push({
              location: startOf(join(path, name)),
              message: `left out this file: it is a backup of ${original}`,
            })
          else this.#visit(join(path, name), false)
        }
      } else if (!this.#files.has(real)) {
        this.#files.set(real, undefined)
        this.#files.set(real, this.#read(path, isNamed))
      }
      return this.#files.get(real)
    } catch (error) {
      const unreadable =
        error instanceof UnreadableError
          ? error
          : new UnreadableError(`this file ${describeFileError(error)}`, startOf(path))
      this.errors.push(unreadable.diagnostic)
      return undefined
    }
  }

  #read(path: string, isNamed: boolean): SourceFile | undefined {
    const isExpected = isNamed || configuration.test(path)
    const stats = statSync(path)
    const bytes =
      isExpected || (stats.isFile() && stats.size <= 1024 * 1024) ? this.#access.read(path) : Buffer.alloc(0)
    // Without its zero bytes, UTF-16 reads like the rest.
    const start = bytes.toString('latin1', 0, 8192).replaceAll('\0', '')
    const isDictionary = /^[^{<]{0,8}\{/.test(start) && (isNamed || /"(HmiVariables2|TypeDictionary)"/.test(start))
    const root = isDictionary
      ? readDictionary(path, bytes)
      : isExpected || knownRootTag.test(start)
        ? readXml(path, bytes)
        : undefined
    if (root && knownRoots.has(root.name)) return { path, root }
    const reason = root ? `<${root.name}> is no configuration that Edgewright reads` : 'it is no PLCnext configuration'
    this.#skipped.push({ location: root?.locate() ?? startOf(path), message: `left out this file: ${reason}` })
    return undefined
  }

  #follow(file: SourceFile): void {
    for (const include of includeLists.flatMap((list) => file.root.all(...list, 'Include'))) {
      const path = (include.attribute('path') ?? '')
        .replaceAll(/\$(\w+)\$/g, (whole, name: string) =>
          Object.hasOwn(this.#variables, name) ? (this.#variables[name] ?? '') : whole,
        )
        .replaceAll('\\', '/')
      const [, unknown] = /\$(\w+)\$/.exec(path) ?? []
      const found = unknown || !path ? [] : included(file.path, path)
      if (found.length === 0)
        include.leaveOut(
          unknown ? `say where $${unknown}$ is, with --var ${unknown}=FOLDER` : `no file matches ${basename(path)}`,
        )
      for (const each of found) {
        const target = this.#visit(isAbsolute(file.path) ? each : relative('.', each), false)
        if (target && target !== file) target.includedBy ??= file
      }
    }
  }
}
