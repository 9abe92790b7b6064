import { join } from 'node:path'
import { expect, it } from 'vitest'
import { temporaryFolder } from '../../test/support/command-line.ts'
import { packForgeApp } from './forge/pack.ts'
import { Sources } from './plcnext/read-sources.ts'

it('packs scripts and their imports in UTF-16 and Windows-1252, and warns of the guess', async () => {
  const folder = temporaryFolder({
    'ptkl.config.js': `export default { name: 'a', version: '1.0.0', views: { main: 'main.ts' }, scripts: { install: 'i.ts' } }`,
    'main.ts': 'document.title = "a"',
    'i.ts': Buffer.from(`\uFEFFimport { price } from './price'\r\nreturn price + 'ü'\r\n`, 'utf16le'),
    'price.ts': Buffer.from(`export const price: string = '5 \x80'`, 'latin1'),
  })
  const { bundle, warnings } = await packForgeApp(join(folder, 'ptkl.config.js'))
  expect(bundle.get('scripts/install.js').bytes.toString()).toMatch(/"5 \\u20AC"[^]*"\\xFC"/)
  expect(warnings).toMatchObject([{ location: { file: expect.stringMatching(/price.ts$/), line: 1, column: 33 } }])
})

it('imports no backup or lock file that lies beside a configuration', () => {
  const xml = '<EsmConfigurationDocument/>'
  const folder = temporaryFolder({ 'a.config': xml, 'a.config.bak': xml, 'a.config~': xml, '~$a.config': '\x05\0' })
  const sources = new Sources([folder], {})
  expect([sources.errors, sources.files.map(({ path }) => path)]).toEqual([[], [join(folder, 'a.config')]])
  expect(sources.remarks().map(({ message }) => message)).toEqual(
    Array(2).fill('left out this file: it is a backup of a.config'),
  )
})
