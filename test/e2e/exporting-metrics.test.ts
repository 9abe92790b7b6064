import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { repository } from '../support/command-line.ts'
import { type AgentProcess, Fleet } from '../support/fleet.ts'
import { counterMachine, declarePress } from '../support/press.ts'
import { parse } from '../support/yaml.ts'

const read = (file: string) => readFileSync(join(repository, file), 'utf8')
const groups = parse(read('manifests/alerts.yaml')).groups
const matchesIn = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), (match) => match[1] ?? match[0])

let fleet: Fleet
let node: AgentProcess

const scrapers = {
  'edgewright-operator': () => fleet.operator.metrics(),
  async 'edgewright-nodes'() {
    const headers = { authorization: `Basic ${btoa('prometheus:scrape-me-please')}` }
    return (await fetch(`${node.endpoints.http}/metrics`, { headers })).text()
  },
}

beforeAll(async () => {
  fleet = await Fleet.start()
  node = await fleet.addNode('press-1')
  await fleet.api.put({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { namespace: 'default', name: 'scraping' },
    stringData: { password: 'scrape-me-please' },
  })
  await fleet.put('User', 'prometheus', {
    permissions: ['read metrics'],
    passwordSecretRef: { name: 'scraping', key: 'password' },
  })
  await fleet.put('Machine', 'counter', counterMachine(1))
  await Promise.all([declarePress(fleet), fleet.ready('User', 'prometheus'), fleet.ready('Machine', 'counter')])
  await node.call('counter', 'state')
})
afterAll(() => fleet?.stop())

test.each(groups.flatMap(({ name, rules }) => rules.map((rule) => [rule.alert, name, rule])))(
  'every metric and label that %s names has samples',
  async (_alert, group, { expr, annotations }) => {
    const labels = [
      ...matchesIn(expr, /(\w+)(?:=~?|![=~])"/g),
      ...matchesIn(expr, /(?:by|without) \(([^)]*)\)/g).flatMap((list) => list.split(', ')),
      ...matchesIn(JSON.stringify(annotations), /\$labels\.(?!instance)(\w+)/g),
    ]
    for (const metric of matchesIn(expr, /edgewright_\w+/g)) {
      const sample = async () => new RegExp(`^${metric}\\b.*`, 'm').exec(await scrapers[group]())?.[0]
      await expect.poll(sample).toBeDefined()
      expect(matchesIn((await sample())!, /(\w+)="/g)).toEqual(expect.arrayContaining(labels))
    }
  },
)

test('every reason that a rule names is one that a status can have', () => {
  const known = read('src/resources/generated/kinds.ts')
  const named = matchesIn(read('manifests/alerts.yaml'), /reason[!=~]+"([^"]+)"/g).flatMap((list) => list.split('|'))
  expect(named.length).toBeGreaterThan(5)
  expect(named.filter((reason) => !known.includes(`'${reason}'`))).toEqual([])
})

test('the manual lists every metric and every alert', async () => {
  const exported = (await Promise.all(Object.values(scrapers).map((scrape) => scrape()))).join('')
  const names = [
    ...matchesIn(exported, /^# TYPE (edgewright_\w+)/gm),
    ...groups.flatMap(({ rules }) => rules.map(({ alert }) => alert)),
  ]
  expect(names.filter((name) => !read('docs/monitoring.md').includes(`\`${name}\``))).toEqual([])
})
