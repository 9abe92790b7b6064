import { expect, it } from 'vitest'
import { type Files, temporaryFolder } from '../../test/support/command-line.ts'
import { readProject } from './project.ts'

const mebibytes = (count: number) => 'x'.repeat(count * 2 ** 20)
const machine = (name: string) =>
  JSON.stringify({
    apiVersion: 'edgewright.io/v1',
    kind: 'Machine',
    metadata: { name },
    spec: { sourceFrom: { file: 'code.ts' } },
  })
const many = (count: number, content: (index: number) => string) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${index}.json`, content(index)]))
const refusals = async (files: Files) =>
  (await readProject([temporaryFolder(files)])).diagnostics.map(({ message }) => message).join('\n')

it('refuses a resource that is too large for the API once its file is inlined', async () => {
  expect(await refusals({ 'm.json': machine('m'), 'code.ts': mebibytes(1.6) })).toMatch(/1\.5 MiB/)
})

it('stops reading past 128 MiB in all', async () => {
  expect(await refusals({ ...many(130, (index) => machine(`m${index}`)), 'code.ts': mebibytes(1) })).toMatch(/128 MiB/)
})

it('stops reading past 20,000 files', async () => {
  expect(await refusals(many(20_001, () => ''))).toMatch(/20,?000 files/)
})
