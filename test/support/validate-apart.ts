import { edgewright, temporaryFolder } from './command-line.ts'

const inNamespace = (text: string, namespace: string) =>
  text
    .replaceAll(/^metadata: \{/gm, `$& namespace: ${namespace},`)
    .replaceAll(/^metadata:$/gm, `$&\n  namespace: ${namespace}`)

/**
 * Checks many projects with one run of `validate`. Each gets a folder and a namespace of its own, so that none sees
 * another. `errorsOf` answers the lines that the command printed about the project with that key.
 */
export async function validateApart(projects: Record<string, Record<string, string>>) {
  const siteOf = (key: string) => `site-${Object.keys(projects).indexOf(key)}`
  const files = Object.entries(projects).flatMap(([key, project]) =>
    Object.entries(project).map(([name, text]) => [`${siteOf(key)}/${name}`, inNamespace(text, siteOf(key))]),
  )
  const run = await edgewright(['validate', '.'], { cwd: temporaryFolder(Object.fromEntries(files)) })
  const errorsOf = (key: string) =>
    run.stderr.split('\n').filter((line) => line.startsWith(`${siteOf(key)}/`) && line.includes(': error: '))
  return { ...run, errorsOf }
}
