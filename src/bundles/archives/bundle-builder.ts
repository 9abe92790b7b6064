import { posix } from 'node:path'
import { formatBytes } from '../../resources/reading/limits.ts'
import { type Bundle, BundleError, type BundleFile, bundleLimits, bundlePath } from '../bundle.ts'

const maxLinkHops = 16

/** Gathers a bundle within its limits. A link becomes a copy of what it leads to, so none reaches a node. */
export class BundleBuilder {
  readonly #files: Bundle = new Map()
  readonly #links = new Map<string, string>()
  #bytes = 0
  #entries = 0

  /** Call it before reading an entry, so that one that is too large is never held. */
  reserve(bytes: number): void {
    if ((this.#bytes += bytes) <= bundleLimits.bytes && ++this.#entries <= bundleLimits.files) return
    throw new BundleError(
      undefined,
      `the bundle unpacks to more than ${formatBytes(bundleLimits.bytes)} or ${bundleLimits.files} files`,
    )
  }

  addFile(path: string, bytes: Buffer, executable = false): void {
    if (path.startsWith('/')) throw new BundleError(path, 'an absolute path leads out of the bundle')
    this.#files.set(bundlePath(path), { bytes, executable })
  }

  addLink(written: string, target: string): void {
    const path = bundlePath(written)
    if (target.startsWith('/')) throw new BundleError(path, `the link to ${target} leads out of the bundle`)
    this.#links.set(path, bundlePath(posix.join(posix.dirname(path), target), path))
  }

  /** An archive often holds one folder around everything. */
  finish(): Bundle {
    const plain = [...this.#files]
    for (const path of this.#links.keys()) this.#copyTarget(path, plain)
    for (const path of this.#files.keys()) {
      for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder)) {
        if (this.#files.has(folder)) throw new BundleError(folder, 'it is both a file and a folder')
      }
    }
    const tops = new Set(this.#files.keys().map((path) => path.slice(0, path.indexOf('/') + 1)))
    const [wrapper = ''] = tops.size === 1 ? tops : []
    return new Map(Array.from(this.#files, ([path, file]) => [path.slice(wrapper.length), file]))
  }

  #copyTarget(path: string, plain: readonly [string, BundleFile][]): void {
    let target = path
    for (let hops = 0; this.#links.has(target) && hops < maxLinkHops; hops++) target = this.#links.get(target) ?? ''
    const file = this.#files.get(target)
    const found: (readonly [string, BundleFile])[] = file
      ? [[target, file]]
      : plain.filter(([each]) => each.startsWith(`${target}/`))
    if (found.length === 0) throw new BundleError(path, 'the link leads to nothing in the bundle')
    for (const [each, content] of found) {
      this.reserve(content.bytes.length)
      this.#files.set(path + each.slice(target.length), content)
    }
  }
}
