// Reading a REST group of 1,000 variables, beside a bare HTTP server that only serialises the same answer.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { Client } from 'undici'
import { execute, program, task } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { median } from './batches.ts'

const reads = process.argv.includes('--quick') ? 300 : 5000
const names = Array.from({ length: 1000 }, (_none, index) => `Value${index}`)
const ports = Object.fromEntries(
  names.map((name, index): any => [name, [`out ${['DINT', 'REAL', 'BOOL'][index % 3]}`, { expose: ['hmi'] }]]),
)
const source = execute(names.map((name) => `io.${name} = cycle.count / 4`).join('\n'))

await using plant = await startPlant({
  manifests: manifests(program('values', ports, source), task('main', { Main: 'values' })),
})
const json = { pathPrefix: 'Arp.Plc.Eclr/Main.', paths: names }
const { id } = (await (await plant.fetch('/_pxc_api/api/groups', { json })).json()) as any

/** One request at a time, as an HMI polls. */
async function medianMs(origin: string, path: string) {
  const client = new Client(origin)
  const times = []
  for (let read = -100; read < reads; read++) {
    const began = performance.now()
    const { statusCode, body } = await client.request({
      path,
      method: 'GET',
      headers: { authorization: `Bearer ${plant.endpoints.adminToken}` },
    })
    await body.arrayBuffer()
    if (statusCode !== 200) throw new Error(`${path} answered ${statusCode}`)
    if (read >= 0) times.push(performance.now() - began)
  }
  await client.close()
  return median(times)
}

const bareServer = `
  const answer = JSON.parse(require('node:fs').readFileSync(0, 'utf8'))
  const server = require('node:http').createServer((request, response) => response.end(JSON.stringify(answer)))
  server.listen(0, '127.0.0.1', () => console.log(server.address().port))`

const rows = {}
for (const [label, query] of Object.entries({ whole: '', summary: '?summary=1' })) {
  const path = `/_pxc_api/api/groups/${id}${query}`
  const peer = spawn(process.execPath, ['-e', bareServer])
  peer.stdin.end(await (await plant.fetch(path)).text())
  const [port] = await once(peer.stdout, 'data')
  const [ours, bare] = [
    await medianMs(plant.endpoints.http, path),
    await medianMs(`http://127.0.0.1:${Number(port)}`, path),
  ]
  peer.kill()
  rows[label] = {
    'median, ms': +ours.toFixed(2),
    'bare server, ms': +bare.toFixed(2),
    ratio: +(ours / bare).toFixed(2),
  }
}
console.log(`${reads} reads through the gateway, of 1,000 variables that a 10 ms task changes.`)
console.table(rows)
