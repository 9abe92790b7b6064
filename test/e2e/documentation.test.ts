import { globSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { edgewright, repository, temporaryFolder } from '../support/command-line.ts'

const pages = globSync(['*.md', 'docs/**/*.md', 'examples/**/*.md'], { cwd: repository })
const textOf = (page) => readFileSync(join(repository, page), 'utf8')

const manifestsOf = (page) =>
  Array.from(textOf(page).matchAll(/^```yaml\n([^]*?)^```$/gm), ([, block]) => block).filter((block) =>
    /^apiVersion: edgewright\.io/m.test(block),
  )

test.each(pages.filter((page) => manifestsOf(page).length > 0))('the manifests in %s are valid', async (page) => {
  const manifests = manifestsOf(page).join('---\n')
  const sources = Array.from(manifests.matchAll(/\bfile: ([\w-]+\.ts)/g), ([, file]) => [file, 'void 0'])
  const folder = temporaryFolder({ ...Object.fromEntries(sources), 'page.yaml': manifests })
  expect(await edgewright(['validate', folder])).toMatchObject({ code: 0, stdout: expect.stringContaining(' valid') })
})

const examples = globSync('examples/*', { cwd: repository }).filter((path) =>
  statSync(join(repository, path)).isDirectory(),
)

test.each(examples)('%s is valid, without a warning', async (example) => {
  expect(await edgewright(['validate', '--strict', example], { cwd: repository })).toMatchObject({ code: 0 })
})
