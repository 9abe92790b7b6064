import { once } from 'node:events'
import { chmodSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import { test } from 'vitest'
import { repository, temporaryFolder } from '../support/command-line.ts'
import { expectSentence, freePorts } from '../support/one-sentence.ts'

const example = join(repository, 'examples/plant')

test.each(['api', 'hub', 'http', 'https'])('a taken --%s-port gets one sentence', async (name) => {
  await using squatter = createServer().listen(0, '127.0.0.1')
  await once(squatter, 'listening')
  const { port } = squatter.address() as AddressInfo
  const words = ['up', '--data-dir', temporaryFolder(), ...freePorts, `--${name}-port`, String(port)]
  await expectSentence(words, new RegExp(`port ${port} .*is taken; choose another with --${name}-port`))
})

test('a missing right gets one sentence', async () => {
  const closed = temporaryFolder()
  chmodSync(closed, 0o500)
  // Root passes over a folder's mode unless it gives that capability up.
  const options = { prefix: process.getuid?.() === 0 ? ['setpriv', '--bounding-set', '-dac_override'] : [] }
  await expectSentence(['up', '--data-dir', join(closed, 'data'), ...freePorts], /give this user the right/, options)
  await expectSentence(['init', closed], /lacks the right/, options)
  await expectSentence(['types', example, '--out', join(closed, 'types')], /lacks the right/, options)
})
