import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:https'
import { join } from 'node:path'
import type { TLSSocket } from 'node:tls'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { temporaryFolder } from '../../test/support/command-line.ts'
import { createAuthority, issueIdentity, year } from '../pki/issue.ts'
import { KubeClient } from './client.ts'

const folder = temporaryFolder()
const gone = { kind: 'Status', code: 410, reason: 'Expired', message: 'too old' }
let authority, server, client: KubeClient
let connections = 0
let answer = (request, response) => response.end('{}')

async function issueClient(commonName: string) {
  const { cert, key } = await issueIdentity(authority, { commonName, usage: 'client', lifetimeMs: year })
  writeFileSync(join(folder, 'client.crt'), cert)
  writeFileSync(join(folder, 'client.key'), key)
}

beforeAll(async () => {
  authority = await createAuthority('test')
  const identity = await issueIdentity(authority, {
    commonName: 'api',
    usage: 'server',
    hosts: ['127.0.0.1'],
    lifetimeMs: year,
  })
  server = createServer({ ...identity, ca: authority.cert, requestCert: true }, (request, response) =>
    answer(request, response),
  )
  await once(server.on('secureConnection', () => connections++).listen(0, '127.0.0.1'), 'listening')
  await issueClient('first')
  writeFileSync(join(folder, 'ca.crt'), authority.cert)
  const config = {
    'current-context': 'x',
    clusters: [
      {
        name: 'x',
        cluster: { server: `https://127.0.0.1:${server.address().port}`, 'certificate-authority': 'ca.crt' },
      },
    ],
    users: [{ name: 'x', user: { 'client-certificate': 'client.crt', 'client-key': 'client.key' } }],
    contexts: [{ name: 'x', context: { cluster: 'x', user: 'x' } }],
  }
  writeFileSync(join(folder, 'kubeconfig'), JSON.stringify(config))
  client = await KubeClient.connect({ file: join(folder, 'kubeconfig') })
})

afterAll(async () => {
  await client.close()
  server.close().closeAllConnections()
})

it('reuses its connections, and makes new ones when the certificate is renewed', async () => {
  answer = (request, response) =>
    response.end(JSON.stringify((request.socket as TLSSocket).getPeerCertificate().subject.CN))
  for (let call = 0; call < 50; call++) expect(await client.request({ path: '/' })).toBe('first')
  expect(connections).toBeLessThan(5)
  await issueClient('second')
  await expect.poll(() => client.request({ path: '/' })).toBe('second')
})

it.each([
  ['merge', 'application/merge-patch+json'],
  ['json', 'application/json-patch+json'],
  ['strategic', 'application/strategic-merge-patch+json'],
] as const)('states the content type of a %s patch', async (type, expected) => {
  answer = (request, response) =>
    response.end(JSON.stringify([request.url.split('?')[0], request.headers['content-type']]))
  const patched = client.patch({ kind: 'EdgeNode', namespace: 'a', name: 'b/c' }, type, {}, { subresource: 'status' })
  expect(await patched).toEqual(['/apis/edgewright.io/v1/namespaces/a/edgenodes/b%2Fc/status', expected])
})

it('throws rather than answer the first pages of a list', async () => {
  answer = (request, response) =>
    request.url.includes('continue=')
      ? response.writeHead(410).end(JSON.stringify(gone))
      : response.end(JSON.stringify({ items: [{}], metadata: { continue: 'next' } }))
  await expect(client.list('Secret')).rejects.toMatchObject({ status: 410, reason: 'Expired' })
})

it('throws 410 from a watch, as HTTP status and as an event', async () => {
  answer = (_request, response) => response.writeHead(410).end(JSON.stringify(gone))
  await expect(Array.fromAsync(client.watch('Secret'))).rejects.toMatchObject({ status: 410 })
  answer = (_request, response) => response.write(`${JSON.stringify({ type: 'ERROR', object: gone })}\n`)
  await expect(Array.fromAsync(client.watch('Secret'))).rejects.toMatchObject({ status: 410 })
})

it('gives up a watch that stays mute, and ends one quietly when told to', async () => {
  answer = (_request, response) => response.write('{"type":"BOOKMARK","object":{}}\n')
  await expect(Array.fromAsync(client.watch('Secret', { silenceMs: 50 }))).rejects.toThrow('cannot reach the API')
  const stop = new AbortController()
  expect(
    await Array.fromAsync(client.watch('Secret', { signal: stop.signal }), ({ type }) => (stop.abort(), type)),
  ).toEqual(['BOOKMARK'])
})
