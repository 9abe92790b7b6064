import { existsSync, readdirSync } from 'node:fs'
import { driverLists } from './field-drivers.ts'
import { identifier, importType } from './source-text.ts'

function modulesIn(folder: string): string[] {
  const files = existsSync(folder) ? readdirSync(folder) : []
  return files
    .filter((file) => /^[a-z0-9-]+\.ts$/.test(file))
    .map((file) => file.slice(0, -3))
    .sort()
}

/** A list of the default exports of `<area>/<folder>/*.ts`. */
function eager(area: string, folder: string, name: string, type: string): string {
  const modules = modulesIn(`${area}/${folder}`)
  const imports = modules.map((module) => `import ${identifier(module)} from '../${folder}/${module}.ts'\n`)
  const members = modules.map((module) => `  ${identifier(module)},\n`)
  return `${imports.join('')}\nexport const ${name}: ${type}[] = [\n${members.join('')}]\n`
}

/** The same by file name, each loaded only when it is asked for. */
function lazy(area: string, folder: string, type: string): string {
  const members = modulesIn(`${area}/${folder}`).map(
    (module) => `  '${module}': () => import('../${folder}/${module}.ts'),\n`,
  )
  return `\nexport const ${folder}: Record<string, () => Promise<{ default: ${type} }>> = {\n${members.join('')}}\n`
}

/** Adding a file to one of these folders is all that it takes to plug it in. */
export function registries(): Record<string, string> {
  const hosts = ['agent', 'plc', 'sandbox'].map(
    (host) =>
      [
        `src/${host}/generated/plugins.ts`,
        importType('DriverDefinition', '../../runtime/driver.ts') +
          importType('Feature', '../../runtime/host-context.ts') +
          eager(`src/${host}`, 'startup', 'startup', 'Feature') +
          lazy(`src/${host}`, 'drivers', 'DriverDefinition'),
      ] as const,
  )
  return {
    ...Object.fromEntries(hosts),
    ...driverLists(),
    'src/linker/generated/linkers.ts':
      importType('PartLinker', '../part-linker.ts') + eager('src/linker', 'parts', 'linkers', 'PartLinker'),
    'src/cli/generated/commands.ts':
      importType('CommandDefinition', '../command.ts') + lazy('src/cli', 'commands', 'CommandDefinition'),
  }
}
