import { statSync, watch, type FSWatcher } from 'node:fs'
import { dirname, join } from 'node:path'
import { errorCode } from '../resources/error-message.ts'
import { isHiddenName, isManifestName, isMisnamed } from '../resources/reading/find-files.ts'
import type { Project } from './project.ts'

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory()
  } catch {
    return false
  }
}

/**
 * Reports changes to what a reading depended on. It watches folders, never files: many editors save by renaming a
 * new file over the old one, and a watch on the old one would then be silent for good.
 */
export class InputWatcher {
  /** False where the system refused a watch, so that changes can go unnoticed. */
  complete = true
  readonly #watchers: FSWatcher[] = []
  readonly #onChange: () => void

  constructor({ searched, named }: Project['inputs'], exclude: readonly string[], onChange: () => void) {
    this.#onChange = onChange
    // Ancestors count too: a folder can be replaced whole, or not exist yet.
    const relevant = new Set<string>()
    for (let path of [...searched, ...named]) {
      for (; !relevant.has(path); path = dirname(path)) relevant.add(path)
    }
    for (const folder of new Set([...searched, ...Array.from(relevant, dirname)])) {
      this.#watch(folder, false, (name) => {
        const path = join(folder, name)
        if (relevant.has(path)) return true
        if (!searched.has(folder) || exclude.includes(path)) return false
        // Kubernetes updates a mounted ConfigMap by swapping the link "..data".
        return name === '..data' || isManifestName(name) || isMisnamed(name) || (!isHiddenName(name) && isFolder(path))
      })
    }
    for (const bundle of [...named].filter(isFolder))
      this.#watch(bundle, true, (name) => !name.split('/').some(isHiddenName))
  }

  close(): void {
    for (const watcher of this.#watchers) watcher.close()
  }

  #watch(folder: string, recursive: boolean, matters: (name: string) => boolean): void {
    try {
      const watcher = watch(folder, { recursive }, (_event, name) => {
        if (name === null || matters(name)) this.#onChange()
      })
      this.#watchers.push(watcher.on('error', this.#onChange))
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR', 'EACCES'].includes(errorCode(error) ?? '')) this.complete = false
    }
  }
}
