import { existsSync, globSync, readFileSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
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

const withoutCode = (text) => text.replaceAll(/^```[^]*?^```$/gm, '')
const anchorsOf = (page) =>
  Array.from(withoutCode(textOf(page)).matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

test('every link leads somewhere', () => {
  const broken = pages.flatMap((page) =>
    Array.from(withoutCode(textOf(page)).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g))
      .filter(([, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page
        return !existsSync(join(repository, target)) || (anchor && !anchorsOf(target).includes(anchor))
      })
      .map(([link]) => `${page} ${link}`),
  )
  expect(broken).toEqual([])
})

test('the README links every page', () => {
  expect(pages.filter((page) => page.startsWith('docs/') && !textOf('README.md').includes(`(${page})`))).toEqual([])
})

test('the tests that the table of limits names exist', () => {
  const named = Array.from(textOf('docs/limits.md').matchAll(/`([\w-]+)`(?=(?:, `[\w-]+`)* \|$)/gm), ([, name]) => name)
  const present = globSync(['src/**/*.test.ts', 'test/**/*.test.ts'], { cwd: repository }).map(
    (file) => basename(file).split('.')[0],
  )
  expect(named.length).toBeGreaterThan(0)
  expect(named.filter((name) => !present.includes(name))).toEqual([])
})
