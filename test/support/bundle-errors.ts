import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { pack } from 'tar-stream'
import { checkProject } from '../../src/project/check.ts'
import { temporaryFolder } from './command-line.ts'

/** What `edgewright validate` finds, without a process for each case. */
export async function errorsAt(path) {
  const { diagnostics } = await checkProject([path], { bundles: true })
  return diagnostics
    .filter(({ severity }) => severity === 'error')
    .map(({ location, message }) => `${location?.file.replace(`${path}/`, '')}: ${message}`)
    .join('\n')
}

export const forge = { name: 'a', version: '1.0.0' }

export async function archiveOf(...headers) {
  const archive = pack()
  archive.entry({ name: 'manifest.json' }, JSON.stringify(forge))
  for (const header of headers) archive.entry(header, '')
  archive.finalize()
  return buffer(archive)
}
export const errorsIn = (bytes) => errorsAt(join(temporaryFolder({ 'a.tar.gz': bytes }), 'a.tar.gz'))
