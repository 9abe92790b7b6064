import type { Command } from 'commander'
import { withExample } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { type FolderOptions, withFolderOptions, writeFolder } from '../output-folder.ts'
import { pathsOf, withPaths } from '../project-options.ts'

async function exportProject(paths: string[], { out, force }: FolderOptions): Promise<void> {
  const [{ checkProject }, { exportPlcnext }, { ldapFile }] = await Promise.all([
    import('../../project/check.ts'),
    import('../../importers/plcnext/export-project.ts'),
    import('../../importers/plcnext/export-services.ts'),
  ])
  const project = await checkProject(paths)
  const errors = project.diagnostics.filter(({ severity }) => severity === 'error')
  printDiagnostics({ diagnostics: errors })
  if (errors.length > 0) return void (process.exitCode = 1)
  const { files, remarks } = await exportPlcnext(project.declared)
  printDiagnostics({ diagnostics: [], notes: remarks })
  if (out) return writeFolder(out, files, { force, secretFile: ldapFile })
  process.stdout.write(Array.from(files, ([name, text]) => `==> ${name} <==\n${text}`).join('\n'))
}

export function definePlcnextExport(command: Command): void {
  withFolderOptions(withPaths(command))
    .description("write manifests as PLCnext's configuration files")
    .action((_paths, options: FolderOptions) => exportProject(pathsOf(command), options))
  withExample(command, 'edgewright export plcnext plant -o PCWE')
}
