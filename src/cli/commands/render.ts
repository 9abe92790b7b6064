import { InvalidArgumentError } from 'commander'
import { hasErrors, readProject } from '../../project/project.ts'
import { sealed } from '../../project/seal.ts'
import { formatYaml } from '../../resources/yaml-output.ts'
import { withExample, type CommandDefinition } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { printData, withOutputOption, type OutputOptions } from '../output.ts'
import { pathsOf, withPaths } from '../project-options.ts'

function parseSetName(name: string): string {
  if (/^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/.test(name)) return name
  throw new InvalidArgumentError('Name the set with at most 63 small letters, digits and "-", as in "--seal north".')
}

const define: CommandDefinition = (command) => {
  withOutputOption(withPaths(command), 'yaml')
    .description('print manifests with their files inlined, for kubectl or Flux')
    .option('--seal <set>', 'add a list of these exact versions, so that nodes take all of them or none', parseSetName)
    .action(async (_paths, { output, seal }: OutputOptions & { seal?: string }) => {
      const project = await readProject(pathsOf(command))
      printDiagnostics(project)
      // Part of a project, piped into "kubectl apply --prune", would delete the rest.
      if (hasErrors(project.diagnostics)) return void (process.exitCode = 1)

      const declared = project.declared.map(({ manifest }) => manifest.object)
      const objects = seal ? sealed(declared, seal) : declared
      const items = objects.toSorted((a, b) => Number(b.kind === 'Namespace') - Number(a.kind === 'Namespace'))
      if (output === 'json') printData({ apiVersion: 'v1', kind: 'List', items }, output)
      else process.stdout.write(items.map((item) => formatYaml(item)).join('---\n'))
    })
  withExample(
    command,
    'edgewright render plant | kubectl apply -f -',
    'edgewright render plant --seal north > rendered/north.yaml',
  )
}

export default define
