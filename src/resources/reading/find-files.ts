import { readdirSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import type { Diagnostic } from '../diagnostic.ts'
import { describeFileError, standardInput, type FileAccess } from './file-access.ts'
import { withoutAddedExtension } from './file-names.ts'
import { startOf, UnreadableError } from './source-text.ts'

/** Files of other tools. */
const neverManifests = /^(package(-lock)?\.json|[jt]sconfig.*\.json)$/

/** Whether it holds scenarios for `edgewright test`. */
export function isScenarioName(name: string): boolean {
  return /\.test\.ya?ml$/i.test(name)
}

/** Office programs keep a lock file, whose name starts with `~$`, beside an open file. */
export function isHiddenName(name: string): boolean {
  return name.startsWith('.') || name.startsWith('~$') || name === 'node_modules'
}

export function isManifestName(name: string): boolean {
  return /\.(ya?ml|json)$/i.test(name) && !isHiddenName(name) && !neverManifests.test(name) && !isScenarioName(name)
}

/** Such as `plant.yaml.txt`. It is not read, since renaming a file is also a way to turn it off. */
export function isMisnamed(name: string): boolean {
  const meant = withoutAddedExtension(name)
  return meant !== name && (isManifestName(meant) || isScenarioName(meant))
}

export interface FoundFiles {
  /** `named` is set for a file that was given itself, and not found in a folder. */
  files: { path: string; real?: string; named: boolean }[]
  /** Helm charts, whose templates are not YAML. */
  charts: string[]
  scenarios: string[]
  misnamed: { path: string; real: string }[]
  diagnostics: Diagnostic[]
}

export function unreadablePath(path: string, error: unknown): Diagnostic {
  return new UnreadableError(`this path ${describeFileError(error)}`, startOf(path)).diagnostic
}

/** The manifest files under these paths, each once, in a fixed order. Links are followed. */
export function findFiles(paths: readonly string[], access: FileAccess, exclude: readonly string[]): FoundFiles {
  const found: FoundFiles = { files: [], charts: [], scenarios: [], misnamed: [], diagnostics: [] }
  const seen = new Set<string>()
  const excluded = new Set(exclude.map((path) => access.absolute(path)))

  function search(folder: string, real: string): void {
    access.searched.add(access.absolute(folder))
    const entries = readdirSync(real, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))
    if (entries.some(({ name }) => name === 'Chart.yaml')) return void found.charts.push(folder)
    for (const entry of entries) {
      const path = join(folder, entry.name)
      if (isHiddenName(entry.name) || excluded.has(access.absolute(path))) continue
      if (isManifestName(entry.name) || isScenarioName(entry.name) || entry.isDirectory()) visit(path, false)
      else if (isMisnamed(entry.name) && entry.isFile()) found.misnamed.push({ path, real: join(real, entry.name) })
      // A link that leads nowhere may be a folder of manifests that is not mounted, unless its name says otherwise.
      else if (entry.isSymbolicLink() && (!entry.name.includes('.') || leadsToFolder(path))) visit(path, false)
    }
  }

  function leadsToFolder(path: string): boolean {
    try {
      return statSync(access.real(path)).isDirectory()
    } catch {
      return false
    }
  }

  function visit(path: string, named: boolean): void {
    try {
      if (named) access.named.add(access.absolute(path))
      if (named && statSync(access.absolute(path), { throwIfNoEntry: false })?.isFIFO())
        return void found.files.push({ path, named })
      const real = access.real(path)
      if (seen.has(real)) return
      const stats = statSync(real)
      const isScenario = stats.isFile() && isScenarioName(path)
      if (stats.isFile() && !named && !isScenario && !isManifestName(basename(path))) return
      seen.add(real)
      if (isScenario) return void found.scenarios.push(path)
      if (stats.isDirectory()) {
        access.named.delete(access.absolute(path))
        return search(path, real)
      }
      if (real !== access.absolute(path)) access.named.add(real)
      if (named || stats.isFile()) found.files.push({ path, real, named })
    } catch (error) {
      found.diagnostics.push(unreadablePath(path, error))
    }
  }

  for (const path of paths) {
    if (path === standardInput) found.files.push({ path, named: true })
    else visit(path, true)
  }
  return found
}
