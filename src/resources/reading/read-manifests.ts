import { basename, dirname } from 'node:path'
import { FileAccess, standardInput } from './file-access.ts'
import { withoutAddedExtension } from './file-names.ts'
import { findFiles, unreadablePath } from './find-files.ts'
import { Inlining, type ReadingExtension } from './inlining.ts'
import { Manifest } from './manifest.ts'
import { recognise, type Recognised } from './recognise.ts'
import { startOf, UnreadableError } from './source-text.ts'
import { readDocuments } from './yaml-document.ts'

export interface ReadOptions {
  /** Paths are relative to this folder, and nothing outside it is read, by a link or otherwise. */
  root?: string
  /** Files and folders to leave out. */
  exclude?: readonly string[]
  extensions?: readonly ReadingExtension[]
  /** A path that is a bundle is read as a resource that stands for it. */
  bundles?: boolean
}

/** With an error among its diagnostics a reading is partial, and says nothing of what is absent. */
export interface Reading extends Recognised {
  /** Absolute paths of what a change to would change the result. */
  inputs: Pick<FileAccess, 'searched' | 'named'>
}

function readFile(file: { path: string; named: boolean }, access: FileAccess): Recognised {
  const shown = { ...file, path: file.path === standardInput ? '<stdin>' : file.path }
  const result: Recognised = { manifests: [], diagnostics: [], notes: [] }
  try {
    const { documents, diagnostics } = readDocuments(shown.path, access.read(file.path))
    result.diagnostics = diagnostics
    for (const document of documents) recognise(document, shown, result)
  } catch (error) {
    result.diagnostics.push(error instanceof UnreadableError ? error.diagnostic : unreadablePath(shown.path, error))
  }
  return result
}

function isClaimed(path: string, claimed: Set<string>): boolean {
  return claimed.has(path) || (dirname(path) !== path && isClaimed(dirname(path), claimed))
}

/** Reads files, folders and `-` as kubectl would, and inlines the files that the resources name. */
export async function readManifests(paths: readonly string[], options: ReadOptions = {}): Promise<Reading> {
  const { root, exclude = [], extensions = [], bundles = false } = options
  const access = new FileAccess(root)
  const results: (Recognised & { real?: string })[] = []
  const plainPaths = paths.filter((path) => {
    const object = bundles && extensions.map((each) => each.resourceFor?.(path)).find(Boolean)
    if (object) results.push({ manifests: [new Manifest(path, object)], diagnostics: [], notes: [] })
    return !object
  })

  const { files, charts, misnamed, diagnostics } = findFiles(plainPaths, access, exclude)
  const notes = charts.map((chart) => ({ location: startOf(chart), message: 'passed over: it is a Helm chart' }))
  results.push({ manifests: [], diagnostics, notes })
  for (const { path, real } of misnamed) {
    const message = `passed over because of its last extension; to have it read, save it as ${withoutAddedExtension(basename(path))}`
    results.push({ manifests: [], diagnostics: [], notes: [{ location: startOf(path), message }], real })
  }
  for (const file of files) {
    if (!access.exhausted) results.push({ ...readFile(file, access), real: file.real })
  }

  const claimed = new Set<string>()
  for (const result of results) {
    for (const manifest of result.manifests) {
      const inlining = new Inlining(manifest, access)
      inlining.inlineSources()
      for (const extension of extensions) await extension.inline(inlining)
      result.diagnostics.push(...inlining.diagnostics)
      for (const path of inlining.claimed) claimed.add(path)
    }
  }

  // The JSON and YAML files of a bundle are its own business.
  const kept = results.filter(
    ({ real, manifests }) => !real || manifests.length > 0 || access.exhausted || !isClaimed(real, claimed),
  )
  return {
    manifests: kept.flatMap((result) => result.manifests),
    diagnostics: kept.flatMap((result) => result.diagnostics),
    notes: kept.flatMap((result) => result.notes),
    inputs: access,
  }
}
