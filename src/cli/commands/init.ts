import { existsSync, lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { UserError } from '../../resources/error-message.ts'
import { defaultDataDir } from '../api-options.ts'
import { type CommandDefinition, withExample } from '../command.ts'
import { editorSchema } from '../init/editor-schema.ts'
import { forShell } from '../shell-word.ts'

const schemaFile = '.schemas/edgewright.json'

const template = (name: string): string => readFileSync(new URL(`../init/template/${name}`, import.meta.url), 'utf8')

/** The folder's `.gitignore` with the data folder in it, which holds credentials. */
function ignoring(folder: string): Record<string, string> {
  const file = join(folder, '.gitignore')
  const text = existsSync(file) ? readFileSync(file, 'utf8') : ''
  const line = `${defaultDataDir}/`
  return text.split(/\r?\n/).includes(line)
    ? {}
    : { '.gitignore': `${text}${/[^\n]$/.test(text) ? '\n' : ''}${line}\n` }
}

function plantFiles(folder: string): Record<string, string> {
  const files = {
    'plant.yaml': template('plant.yaml'),
    'plant.test.yaml': template('plant.test.yaml'),
    '.github/workflows/edgewright.yaml': template('workflow.yaml'),
  }
  const taken = Object.keys(files).find((name) => lstatSync(join(folder, name), { throwIfNoEntry: false }))
  if (taken)
    throw new UserError(`${join(folder, taken)} is there already, so nothing was written; choose another folder`)
  return { ...files, ...ignoring(folder) }
}

function init(folder: string, { schemaOnly }: { schemaOnly?: boolean }): void {
  const files = { ...(schemaOnly ? {} : plantFiles(folder)), [schemaFile]: `${JSON.stringify(editorSchema())}\n` }
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
    console.log(`Wrote ${join(folder, name)}`)
  }
  if (schemaOnly) return
  // `up` keeps its credentials in the working folder, and only this folder's .gitignore keeps them out of Git.
  const commands = [...(folder === '.' ? [] : [`cd ${forShell(folder)}`]), 'edgewright test .', 'edgewright up .']
  console.log(`\nTry next:\n  ${commands.join('\n  ')}`)
}

const define: CommandDefinition = (command) => {
  command
    .description('write a small plant with a test, schema hints for editors and a CI workflow')
    .argument('[folder]', 'where; it is created if need be', '.')
    .option('--schema-only', `write only ${schemaFile}, as after an upgrade`)
    .action(init)
  withExample(command, 'edgewright init my-plant')
}

export default define
