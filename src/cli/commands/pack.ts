import { hash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { checkProject } from '../../project/check.ts'
import { hasErrors } from '../../project/project.ts'
import { errorMessage, UserError } from '../../resources/error-message.ts'
import { writeFileAtomically } from '../../storage/atomic-file.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { type OutputOptions, printData, withOutputOption } from '../output.ts'

async function pack(path: string, { out, output }: OutputOptions & { out?: string }): Promise<void> {
  const config = resolve(path.endsWith('js') ? path : join(path, 'ptkl.config.js'))
  if (!existsSync(config)) throw new UserError(`there is no ${config}`)
  const [{ packForgeApp }, { writeTarGz }] = await Promise.all([
    import('../../importers/forge/pack.ts'),
    import('../../bundles/archives/archives.ts'),
  ])
  const { name, version, bundle, distPath, warnings } = await packForgeApp(config).catch((error: unknown) =>
    Promise.reject(new UserError(errorMessage(error))),
  )
  if (distPath) for (const [file, { bytes }] of bundle) await writeFileAtomically(join(distPath, file), bytes, 0o644)
  const file = out ?? `${name}-${version}.tar.gz`
  const archive = await writeTarGz(bundle, name)
  await writeFileAtomically(file, archive, 0o644)
  const { diagnostics } = await checkProject([file], { bundles: true })
  printDiagnostics({ diagnostics: [...warnings, ...diagnostics] })
  if (hasErrors(diagnostics)) throw new UserError(`${file} was written, but is not a valid bundle`)
  const sha256 = hash('sha256', archive)
  if (output) printData({ file, sha256 }, output)
  else console.log(`Wrote ${file}\nsha256: ${sha256}`)
}

const define: CommandDefinition = (command) => {
  withOutputOption(command)
    .description('build a Forge app into a bundle')
    .argument('[path]', 'its ptkl.config.js, or the folder that holds it', '.')
    .option('--out <file>', 'the archive to write (default: NAME-VERSION.tar.gz)')
    .action(pack)
  withExample(command, 'edgewright pack apps/recipe-book')
}

export default define
