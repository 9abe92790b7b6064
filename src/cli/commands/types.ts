import { statSync } from 'node:fs'
import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { linkDeclaredPorts } from '../../linker/control/programs.ts'
import { LinkState } from '../../linker/link-state.ts'
import { ResourceField } from '../../linker/resource-field.ts'
import type { ProgramDefinition } from '../../ports/control-project.ts'
import { defaultNodeSpec } from '../../project/check-schema.ts'
import { type Project, hasErrors, readProject } from '../../project/project.ts'
import type { Diagnostic } from '../../resources/diagnostic.ts'
import { type Resource, refOf } from '../../resources/resource.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { printDiagnostics } from '../diagnostics.ts'
import { pathsOf, withPaths } from '../project-options.ts'
import { cHeader } from '../types/c-header.ts'
import { programDeclarations } from '../types/program-declarations.ts'

/** By language: the file that tells an editor or a compiler about a program's ports. */
const declarationFiles: Record<string, { suffix: string; text: (program: ProgramDefinition) => string }> = {
  typescript: { suffix: '.d.ts', text: programDeclarations },
  wasm: { suffix: '.h', text: cHeader },
}

/** Only the ports count, so that it works before there is any code, and while the code has mistakes. */
async function declaredBlocks(project: Project): Promise<{ programs: ProgramDefinition[]; diagnostics: Diagnostic[] }> {
  const programs: ProgramDefinition[] = []
  const diagnostics: Diagnostic[] = []
  for (const { object, manifest } of project.declared.filter((each) => each.object.kind === 'Program')) {
    const program = object as Resource<'Program'>
    const own = project.diagnostics.filter(
      ({ resource, path }) =>
        resource?.kind === 'Program' && resource.name === program.metadata.name && path?.[1] !== 'sourceFrom',
    )
    diagnostics.push(...own)
    if (hasErrors(own)) continue
    const state = new LinkState({ nodeSpec: defaultNodeSpec(), resources: [], secrets: [], configMaps: [] })
    const block = linkDeclaredPorts(program.spec, new ResourceField(state, refOf(program), ['spec']))
    diagnostics.push(...state.diagnostics.map((diagnostic) => manifest.place(diagnostic)))
    programs.push({ ...block, name: program.metadata.name, language: program.spec.language, code: undefined })
  }
  return { programs, diagnostics: [...project.diagnostics.filter(({ resource }) => !resource), ...diagnostics] }
}

const define: CommandDefinition = (command) => {
  withPaths(command)
    .description("write declarations of each Program's ports, so that an editor checks its code")
    .option('-o, --out <folder>', 'where to write them (default: "types" in the first path)')
    .action(async (_paths, { out }: { out?: string }) => {
      const paths = pathsOf(command)
      const { programs, diagnostics } = await declaredBlocks(await readProject(paths))
      printDiagnostics({ diagnostics })
      if (hasErrors(diagnostics)) return void (process.exitCode = 1)
      const first = paths[0] ?? '.'
      const folder =
        out ?? join(statSync(first, { throwIfNoEntry: false })?.isDirectory() ? first : dirname(first), 'types')
      const files = programs.flatMap((program) => {
        const file = declarationFiles[program.language]
        return file ? [{ path: join(folder, program.name + file.suffix), text: file.text(program) }] : []
      })
      if (files.length === 0) return console.log('No Program needs declarations.')
      await mkdir(folder, { recursive: true })
      for (const { path, text } of files) {
        await writeFile(path, text)
        console.log(path)
      }
    })
  withExample(
    command,
    'edgewright types plant',
    `# then, in plant/tank.ts: import type { Cycle, Io } from './types/tank'`,
  )
}

export default define
