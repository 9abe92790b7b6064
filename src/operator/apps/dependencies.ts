import { execFile } from 'node:child_process'
import { statSync } from 'node:fs'
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join, relative } from 'node:path'
import { promisify } from 'node:util'
import * as z from 'zod/mini'
import { BundleBuilder } from '../../bundles/archives/bundle-builder.ts'
import { jsonIn } from '../../bundles/bundle-json.ts'
import type { Bundle } from '../../bundles/bundle.ts'
import { dependenciesOf } from '../../bundles/formats/normal.ts'
import { errorCode, errorMessage } from '../../resources/error-message.ts'

const installWithinMs = 5 * 60_000
const lockFile = 'package-lock.json'

const lockShape = z.object({
  packages: z._default(
    z.record(
      z.string(),
      z.object({
        version: z.optional(z.string()),
        integrity: z.optional(z.string()),
        dependencies: z.optional(z.record(z.string(), z.string())),
      }),
    ),
    {},
  ),
})

/** Only versions and checksums, so that the bundle cannot choose where they are fetched from. */
function lockOf(bundle: Bundle): string {
  const pinned = Object.entries(jsonIn(bundle, lockFile, lockShape).packages).filter(
    ([path, { version = '' }]) =>
      /^(node_modules\/(@[\w.-]+\/)?\w[\w.-]*\/?)+$/.test(path) && /^\d[\w.+-]*$/.test(version),
  )
  return JSON.stringify({ lockfileVersion: 3, packages: { '': {}, ...Object.fromEntries(pinned) } })
}

/** A bundle with its npm dependencies. No script of theirs runs, and no setting of the bundle's reaches npm. */
export async function withDependencies(bundle: Bundle, signal: AbortSignal): Promise<Bundle> {
  const dependencies = dependenciesOf(bundle)
  if (Object.keys(dependencies).length === 0) return bundle
  const folder = await mkdtemp(join(tmpdir(), 'edgewright-npm-'))
  try {
    await writeFile(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }))
    if (bundle.has(lockFile)) await writeFile(join(folder, lockFile), lockOf(bundle))
    const flags = [
      '--ignore-scripts',
      '--no-bin-links',
      '--no-audit',
      '--no-fund',
      '--no-update-notifier',
      '--omit=optional',
      '--git=/bin/false',
      `--cache=${join(folder, 'cache')}`,
    ]
    await promisify(execFile)('npm', ['install', ...flags], { cwd: folder, signal, timeout: installWithinMs }).catch(
      (error: unknown) => {
        const cause =
          errorCode(error) === 'ENOENT'
            ? 'npm is not installed beside the operator'
            : (/npm error (?!code)(.*)/.exec(errorMessage(error))?.[1] ?? 'npm failed')
        throw new Error(`the dependencies cannot be installed: ${cause}`)
      },
    )
    const code = (await readdir(join(folder, 'node_modules'), { recursive: true, withFileTypes: true })).filter(
      (entry) => entry.isFile() && /\.([cm]?js|json)$/.test(entry.name),
    )
    const builder = new BundleBuilder()
    for (const path of code.map(({ parentPath, name }) => join(parentPath, name))) {
      builder.reserve(statSync(path).size)
      builder.addFile(relative(dirname(folder), path), await readFile(path))
    }
    return new Map([...builder.finish(), ...bundle])
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
