import { checkProject } from '../../project/check.ts'
import { tooLargeForClientSideApply } from '../../project/client-side-apply.ts'
import { formatPath } from '../../resources/diagnostic.ts'
import { withExample, type CommandDefinition } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { counted, printData, withOutputOption, type OutputOptions } from '../output.ts'
import { pathsOf, withPaths } from '../project-options.ts'

const define: CommandDefinition = (command) => {
  withOutputOption(withPaths(command))
    .description('check manifests or an app bundle, with no server')
    .option('-n, --namespace <name>', 'for resources that name none', 'default')
    .option('--strict', 'fail on warnings too')
    .action(async (_paths, { namespace, output, strict }: OutputOptions & { namespace: string; strict?: boolean }) => {
      const project = await checkProject(pathsOf(command), { namespace, bundles: true })
      const { declared, notes } = project
      const diagnostics = [...project.diagnostics, ...tooLargeForClientSideApply(project)]
      const errors = diagnostics.filter(({ severity }) => severity === 'error').length
      const warnings = diagnostics.length - errors
      const valid = errors === 0 && !(strict && warnings > 0)
      if (!valid) process.exitCode = 1
      if (output) {
        const listed = diagnostics.map(({ severity, reason, location, resource, path, message }) => {
          return { severity, reason, ...location, resource, field: path && formatPath(path), message }
        })
        const passedOver = notes.map(({ location, message }) => ({ ...location, message }))
        return printData({ valid, resources: declared.length, diagnostics: listed, notes: passedOver }, output)
      }

      printDiagnostics({ diagnostics, notes })
      const resources = counted(declared.length, 'resource')
      const withWarnings = warnings > 0 ? `, ${counted(warnings, 'warning')}` : ''
      if (!valid) console.error(`${counted(errors, 'error')}${withWarnings} in ${resources}.`)
      else if (declared.length === 0) console.log('No resources were found.')
      else console.log(`${resources} ${declared.length === 1 ? 'is' : 'are'} valid${withWarnings}.`)
    })
  withExample(command, 'edgewright validate examples/plant')
}

export default define
