import { isUtf8 } from 'node:buffer'
import { existsSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { BundleError } from '../bundles/bundle.ts'
import { contentHash } from '../resources/content-hash.ts'
import { describeFileError } from '../resources/reading/file-access.ts'
import { Inlining, type ReadingExtension } from '../resources/reading/inlining.ts'
import { formatBytes, readingLimits } from '../resources/reading/limits.ts'
import { isMap } from '../resources/reading/manifest.ts'
import { startOf } from '../resources/reading/source-text.ts'
import { apiVersion, group } from '../resources/resource.ts'

const bundleManifests = ['manifest.json', 'app.json', 'app_info.json', 'app-definition.json']
const bundleOnly = { [`${group}/bundle-only`]: 'true' }

// The files of a bundle reach the node byte for byte, and there the kernel reads a script's first line.
const windowsScript = /^\uFEFF#!|^#!.*\r\n/
const windowsScriptMessage =
  'Linux cannot start a script that has Windows line ends (CRLF) or a byte-order mark; save it with LF and without the mark'

async function inlineBundle(inlining: Inlining, key: string, source: Record<string, unknown>): Promise<void> {
  const field = ['spec', key, 'path']
  const found = inlining.resolve(field, String(source.path))
  if (!found) return
  const { readBundleAt, writeTarGz } = await import('../bundles/archives/archives.ts')
  try {
    const bundle = await readBundleAt(found.real)
    for (const [path, { bytes }] of found.isFolder ? bundle : []) {
      if (windowsScript.test(bytes.toString('utf8', 0, 256)))
        inlining.warn(field, windowsScriptMessage, startOf(join(found.shown, path)))
    }
    // As text it shows in a diff.
    const isText =
      found.isFolder &&
      bundle
        .values()
        .every(
          ({ bytes, executable }) =>
            isUtf8(bytes) && !bytes.includes(0) && executable === (bytes.toString('latin1', 0, 2) === '#!'),
        )
    delete source.path
    if (isText) source.files = Object.fromEntries(Array.from(bundle, ([path, { bytes }]) => [path, bytes.toString()]))
    else source.archive = (await writeTarGz(bundle)).toString('base64')
    if (isText)
      for (const path of bundle.keys())
        inlining.manifest.setOrigin(['spec', key, 'files', path], join(found.shown, path))
    if (inlining.manifest.document && JSON.stringify(source).length > readingLimits.resourceBytes - 64 * 1024) {
      inlining.error(
        field,
        `the bundle is too large for a resource of ${formatBytes(readingLimits.resourceBytes)}; give it as git, or as url with sha256`,
      )
    }
  } catch (error) {
    inlining.error(field, error instanceof BundleError ? error.describe() : describeFileError(error))
  }
}

const appBundles: ReadingExtension = {
  async inline(inlining) {
    const { kind, spec } = inlining.manifest.object
    for (const key of kind === 'App' ? ['bundle', 'devBundle'] : []) {
      const source = isMap(spec) ? spec[key] : undefined
      if (isMap(source) && typeof source.path === 'string' && Object.keys(source).length === 1)
        await inlineBundle(inlining, key, source)
    }
  },
  resourceFor(path) {
    // Without its zero bytes, UTF-16 reads like the rest.
    const isManifest = (name: string): boolean =>
      existsSync(join(path, name)) &&
      !readFileSync(join(path, name), 'latin1').replaceAll('\0', '').includes('"apiVersion"')
    if (!/\.(app|tar\.gz|tgz)$/.test(path) && !bundleManifests.some(isManifest)) return undefined
    const name = `${
      basename(path)
        .toLowerCase()
        .replaceAll(/[^a-z\d]+/g, '-')
        .replaceAll(/^-|-$/g, '') || 'bundle'
    }-${contentHash(path).slice(0, 4)}`
    return { apiVersion, kind: 'App', metadata: { name, annotations: bundleOnly }, spec: { bundle: { path } } }
  },
}

export const readingExtensions: ReadingExtension[] = [appBundles]
