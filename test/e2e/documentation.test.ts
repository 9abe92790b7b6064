import { existsSync, globSync, readFileSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { edgewright, repository } from '../support/command-line.ts'
import { validateApart } from '../support/validate-apart.ts'

const pages = globSync(['*.md', 'docs/**/*.md', 'examples/**/*.md'], { cwd: repository })
const textOf = (page) => readFileSync(join(repository, page), 'utf8')

const manifestsOf = (page) =>
  Array.from(textOf(page).matchAll(/^```yaml\n([^]*?)^```$/gm), ([, block]) => block).filter((block) =>
    /^apiVersion: edgewright\.io/m.test(block),
  )

function projectOf(page) {
  const manifests = manifestsOf(page).join('---\n')
  const sources = Array.from(manifests.matchAll(/\bfile: ([\w-]+\.ts)/g), ([, file]) => [file, 'void 0'])
  return { ...Object.fromEntries(sources), 'page.yaml': manifests }
}

describe('validate', () => {
  const withManifests = pages.filter((page) => manifestsOf(page).length > 0)
  let run: Awaited<ReturnType<typeof validateApart>>
  beforeAll(async () => {
    run = await validateApart(Object.fromEntries(withManifests.map((page) => [page, projectOf(page)])))
  })

  test.each(withManifests)('the manifests in %s are valid', (page) => {
    expect(run.errorsOf(page)).toEqual([])
  })

  test('passes the manual as a whole, and leaves out none of its resources', () => {
    const { length } = withManifests
      .flatMap(manifestsOf)
      .join('')
      .match(/^apiVersion: (edgewright\.io\/)?v1$/gm)
    expect(run).toMatchObject({ code: 0, stdout: expect.stringMatching(`^${length} resources are valid`) })
  })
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
