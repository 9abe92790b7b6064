import { once } from 'node:events'
import { setTimeout as delay } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { kinds } from '../../../src/resources/generated/kinds.ts'
import { ApiProxy } from '../../support/api-proxy.ts'
import { spawnEdgewright, temporaryFolder } from '../../support/command-line.ts'
import { documentsOf, manifestsOf } from '../manifests.ts'
import type { Project } from '../project.ts'
import type { Rig } from '../rig.ts'
import { settings } from '../settings.ts'

/** Long enough for half a change to reach the PLC, if anything lets it. */
const pauseMs = 150

/** The resources whose specs differ, as each was and as it is to be. */
export function differences(before: Project, after: Project) {
  const specOf = ({ note: _note, ...spec }: any = {}) => spec
  return Object.keys({ ...before, ...after }).filter(
    (name) => !isDeepStrictEqual(specOf(before[name]), specOf(after[name])),
  )
}

/** As kubectl would: one by one, with no mark. The owner's label lets the next save find nothing to do. */
export async function writeOneByOne(rig: Rig, before: Project, after: Project) {
  const documents = documentsOf(after, rig.field)
  for (const name of differences(before, after).toReversed()) {
    const { kind } = after[name] ?? before[name]
    const collection = `/apis/edgewright.io/v1/namespaces/default/${kinds[kind].plural}`
    const document = documents.find(({ metadata }) => metadata.name === name)
    const metadata = { name, labels: { 'edgewright.io/owner': 'up' } }
    const replacement = {
      method: 'PATCH',
      json: [{ op: 'replace', path: '/spec', value: document?.spec }],
      headers: { 'content-type': 'application/json-patch+json' },
    }
    const response = await (before[name]
      ? rig.plant.api(`${collection}/${name}`, document ? replacement : { method: 'DELETE' })
      : rig.plant.api(collection, { json: { ...document, metadata } }))
    const answer = await response.text()
    if (!response.ok) throw new Error(`the API refused ${name}: ${answer}`)
    await delay(pauseMs)
  }
}

/** An `edgewright apply` that is killed once the API has taken its first write of a resource. */
export async function applyAndDie(rig: Rig, project: Project) {
  const proxy = await ApiProxy.before(rig.plant as any)
  const cut = Promise.withResolvers<void>()
  let writes = 0
  proxy.intercept = ({ method, path, response }) => {
    if (method === 'GET' || !path.startsWith('/apis/edgewright.io') || response.req.url.includes('dryRun')) return false
    if (++writes > 1) cut.resolve()
    return writes > 1
  }
  const folder = temporaryFolder({ 'plant.yaml': manifestsOf(project, rig.field) })
  const flags = ['--owner', 'up', '--prune', ...(settings.bin ? [] : ['--allow-mass-prune'])]
  const child = spawnEdgewright(['apply', folder, ...flags, '--kubeconfig', proxy.kubeconfig], settings)
  const ended = once(child, 'exit')
  await Promise.race([cut.promise, ended])
  await delay(pauseMs)
  child.kill('SIGKILL')
  await ended
  proxy.close()
  if (writes < 2) throw new Error('the apply ended before its second write')
}
