import { hasErrors, readProject } from '../../project/project.ts'
import { formatYaml } from '../../resources/yaml-output.ts'
import { withExample, type CommandDefinition } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { printData, withOutputOption, type OutputOptions } from '../output.ts'
import { pathsOf, withPaths } from '../project-options.ts'

const define: CommandDefinition = (command) => {
  withOutputOption(withPaths(command), 'yaml')
    .description('print manifests with their files inlined, for kubectl or Flux')
    .action(async (_paths, { output }: OutputOptions) => {
      const project = await readProject(pathsOf(command))
      printDiagnostics(project)
      // Part of a project, piped into "kubectl apply --prune", would delete the rest.
      if (hasErrors(project.diagnostics)) return void (process.exitCode = 1)

      const objects = project.declared.map(({ manifest }) => manifest.object)
      const items = objects.toSorted((a, b) => Number(b.kind === 'Namespace') - Number(a.kind === 'Namespace'))
      if (output === 'json') printData({ apiVersion: 'v1', kind: 'List', items }, output)
      else process.stdout.write(items.map((item) => formatYaml(item)).join('---\n'))
    })
  withExample(command, 'edgewright render plant | kubectl apply -f -')
}

export default define
