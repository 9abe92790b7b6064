import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { pathOf } from '../../src/kube/api-object.ts'
import type { KubeClient } from '../../src/kube/client.ts'
import type { ApiServer } from './api-server.ts'

const namespace = 'contract'
const apiVersion = 'edgewright.io/v1'
const taskSpec = { cycleTime: '10ms', programs: [{ name: 'One', program: 'one' }] }

const object = (kind: string, name: string, spec?: object, metadata = {}): any => ({
  apiVersion,
  kind,
  metadata: { name, namespace, ...metadata },
  spec,
})
const task = (name: string, spec = {}, metadata = {}) => object('Task', name, { ...taskSpec, ...spec }, metadata)
const core = (kind: string, name: string, fields: object): any => ({
  ...object(kind, name),
  apiVersion: 'v1',
  ...fields,
})
const at = (name: string, kind = 'Task') => ({ kind, namespace, name })
const names = ({ items }) => items.map(({ metadata }) => metadata.name)
const refused = (call: Promise<unknown>, status: number, reason: string, message = /./) =>
  expect(call).rejects.toMatchObject({ status, reason, message: expect.stringMatching(message) })

/** What Edgewright and kubectl rely on. A real cluster and the embedded API must give these same answers. */
export function describeApiContract(name: string, start: () => Promise<ApiServer>) {
  describe(name, () => {
    let api: ApiServer
    let client: KubeClient
    const get = (name: string, kind?: string) => client.get<any>(at(name, kind))
    const patch = (name: string, type: any, body: unknown, options = {}, kind?: string) =>
      client.patch<any>(at(name, kind), type, body, options)

    beforeAll(async () => {
      api = await start()
      client = api.client
      await client.create({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: namespace } })
    })
    afterAll(() => api?.[Symbol.asyncDispose]())

    it('creates an object once, with its defaults and what the server adds', async () => {
      const created = await client.create({ ...task('new'), status: { observedGeneration: 7 } })
      expect(created.metadata).toMatchObject({
        generation: 1,
        uid: expect.stringMatching(/^[\da-f-]{36}$/),
        resourceVersion: expect.stringMatching(/^\d+$/),
        creationTimestamp: expect.stringMatching(/^\d{4}-.*:\d\dZ$/),
      })
      expect((await get('new')).status).toEqual({ observedGeneration: -1 })
      expect((await client.create(object('Rollout', 'bare'))).spec).toEqual({
        soakTime: '1m',
        timeout: '10m',
        suspend: false,
      })
      const windows = { maintenanceWindows: [{ start: '01:00', end: '02:00' }], soakTime: null }
      expect((await client.create(object('Rollout', 'nested', windows))).spec).toMatchObject({
        maintenanceWindows: [{ timeZone: 'UTC' }],
        soakTime: '1m',
      })
      await refused(client.create(task('new')), 409, 'AlreadyExists', /^tasks.edgewright.io "new" already exists$/)
      await refused(client.request({ path: pathOf(at('none')) }), 404, 'NotFound', /"none" not found/)
      await refused(client.create(task('x', {}, { namespace: 'none' })), 404, 'NotFound', /namespaces "none"/)
      await refused(client.create(task('Not_A_Name')), 422, 'Invalid', /metadata.name/)
      await refused(client.create(task('x', {}, { labels: { a: 'b c' } })), 422, 'Invalid', /metadata.labels/)
    })

    it('counts generations of the spec only, and no version for a write that changes nothing', async () => {
      const first = await client.create(task('counted'))
      const second = await client.replace({ ...first, spec: { ...first.spec, cycleTime: '20ms' } })
      const labelled = await patch('counted', 'merge', { metadata: { labels: { a: 'b' } } })
      expect([second.metadata.generation, labelled.metadata.generation]).toEqual([2, 2])
      expect((await client.replace(labelled)).metadata.resourceVersion).toBe(labelled.metadata.resourceVersion)
    })

    it('refuses a write from a stale version, and an update without one', async () => {
      const stale = await client.create(task('stale'))
      await patch('stale', 'merge', { spec: { cycleTime: '30ms' } })
      const { resourceVersion } = stale.metadata
      await refused(client.replace(stale), 409, 'Conflict', /the object has been modified/)
      await refused(patch('stale', 'merge', { metadata: { resourceVersion } }), 409, 'Conflict')
      await refused(client.replace(task('stale')), 422, 'Invalid', /must be specified for an update/)
      await refused(client.delete(at('stale'), { uid: 'another' }), 409, 'Conflict')
    })

    it('takes merge and JSON patches, and no strategic one for our kinds', async () => {
      await client.create(task('patched', { nodeSelector: { a: '1', b: '2' } }))
      const merged = await patch('patched', 'merge', { spec: { nodeSelector: { a: null, c: '3' } } })
      expect(merged.spec.nodeSelector).toEqual({ b: '2', c: '3' })
      const add = { op: 'add', path: '/spec/programs/-', value: { name: 'Two', program: 'two' } }
      expect((await patch('patched', 'json', [add])).spec.programs).toHaveLength(2)
      await refused(patch('patched', 'json', [{ op: 'test', path: '/spec/cycleTime', value: '1s' }]), 422, 'Invalid')
      await refused(patch('patched', 'json', [{ op: 'remove', path: '/spec/none' }]), 422, 'Invalid')
      await refused(patch('patched', 'strategic', {}), 415, 'UnsupportedMediaType')
      await refused(patch('none', 'merge', {}), 404, 'NotFound')
    })

    it('patches Secrets and ConfigMaps strategically, and holds immutable ones still', async () => {
      const secret = await client.create(core('Secret', 'keys', { stringData: { a: 'one', b: 'two' } }))
      expect([secret.type, secret.data, secret.stringData]).toEqual(['Opaque', { a: 'b25l', b: 'dHdv' }, undefined])
      const patched = await patch('keys', 'strategic', { data: { a: null }, stringData: { c: 'x' } }, {}, 'Secret')
      expect(patched.data).toEqual({ b: 'dHdv', c: 'eA==' })

      await client.create(core('ConfigMap', 'files', { data: { a: '1' } }))
      const change = (body: object) => patch('files', 'strategic', body, {}, 'ConfigMap')
      expect((await change({ data: { $patch: 'replace', b: '2' } })).data).toEqual({ b: '2' })
      for (const each of ['a.io/x', 'a.io/y']) await change({ metadata: { finalizers: [each] } })
      expect((await change({ immutable: true })).metadata.finalizers.toSorted()).toEqual(['a.io/x', 'a.io/y'])
      await refused(change({ data: { b: '3' } }), 422, 'Invalid', /immutable/)
      await refused(client.create(core('ConfigMap', 'big', { data: { a: 'x'.repeat(2 ** 20 + 1) } })), 422, 'Invalid')
    })

    it('stores nothing in a dry run', async () => {
      const dryRun = true
      expect((await client.create(task('dry'), { dryRun })).metadata.generation).toBe(1)
      expect(await get('dry')).toBeUndefined()
      const stored = await client.create(task('dry'))
      expect((await patch('dry', 'merge', { spec: { cycleTime: '1s' } }, { dryRun })).metadata.generation).toBe(2)
      await client.delete(at('dry'), { dryRun })
      expect((await get('dry')).metadata.resourceVersion).toBe(stored.metadata.resourceVersion)
    })

    it('keeps spec and status apart', async () => {
      await client.create(task('apart'))
      const both = (n: number) => ({ spec: { cycleTime: `${n}s` }, status: { observedGeneration: n } })
      expect(await patch('apart', 'merge', both(1), { subresource: 'status' })).toMatchObject({
        metadata: { generation: 1 },
        spec: { cycleTime: '10ms' },
        status: { observedGeneration: 1 },
      })
      expect(await patch('apart', 'merge', both(2))).toMatchObject({ ...both(2), status: { observedGeneration: 1 } })
      const wrong = { status: { observedGeneration: 'one' } }
      await refused(patch('apart', 'merge', wrong, { subresource: 'status' }), 422, 'Invalid')
    })

    it('holds a deleted object until its finalizers are gone', async () => {
      await client.create(task('held', {}, { finalizers: ['a.io/x'] }))
      await client.delete(at('held'))
      expect((await get('held')).metadata).toMatchObject({ deletionTimestamp: expect.any(String), generation: 2 })
      await refused(patch('held', 'merge', { metadata: { finalizers: ['a.io/x', 'a.io/y'] } }), 422, 'Invalid')
      await patch('held', 'merge', { metadata: { finalizers: null } })
      expect(await get('held')).toBeUndefined()
    })

    it('selects by label and field, and pages through one version of a list', async () => {
      const labels = [{ line: 'a' }, { line: 'b' }, { line: 'c', old: '' }, {}]
      for (const [index, each] of labels.entries())
        await client.create(object('EdgeNode', `n${index}`, {}, { labels: each }))
      const select = async (labelSelector: string, fieldSelector?: string) =>
        names(await client.list('EdgeNode', { namespace, labelSelector, fieldSelector })).join()
      const selectors = ['line=a', 'line!=a', 'line in (a, c),!old', 'line notin (b)', 'old']
      expect(await Promise.all(selectors.map((each) => select(each)))).toEqual([
        'n0',
        'n1,n2,n3',
        'n0',
        'n0,n2,n3',
        'n2',
      ])
      expect(await select('', 'metadata.name=n1')).toBe('n1')
      await refused(select('a b'), 400, 'BadRequest')
      await refused(select('', 'spec.x=1'), 400, 'BadRequest')

      const page = (query: object) =>
        client.request<any>({ path: pathOf({ kind: 'EdgeNode', namespace }), query: { ...query } })
      const first = await page({ limit: 3 })
      await client.create(object('EdgeNode', 'n9', {}))
      const second = await page({ limit: 3, continue: first.metadata.continue })
      expect([names(first), names(second), second.metadata.continue || '']).toEqual([['n0', 'n1', 'n2'], ['n3'], ''])
    })

    it('lists and watches metadata without content', async () => {
      await client.create(core('Secret', 'outlined', { stringData: { key: 'value' } }))
      const accept = 'application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1'
      const query = { fieldSelector: 'metadata.name=outlined' }
      const path = pathOf({ kind: 'Secret', namespace })
      const { items, metadata } = await client.request<any>({ path, query, headers: { accept } })
      expect(items).toEqual([
        {
          apiVersion: 'meta.k8s.io/v1',
          kind: 'PartialObjectMetadata',
          metadata: expect.objectContaining({ namespace }),
        },
      ])
      await client.delete(at('outlined', 'Secret'))
      const options = { namespace, outlines: true, resourceVersion: metadata.resourceVersion, timeoutSeconds: 1 }
      const [event] = await Array.fromAsync(client.watch('Secret', options))
      expect(event).toMatchObject({ type: 'DELETED', object: { kind: 'Secret', metadata: { name: 'outlined' } } })
    })

    it('resumes a watch from a version, and tells of entering and leaving a selection', async () => {
      const { resourceVersion } = await client.list('Task', { namespace })
      await client.create(task('watched', {}, { labels: { seen: 'yes' } }))
      await patch('watched', 'merge', { spec: { cycleTime: '1s' } })
      for (const seen of ['no', 'yes']) await patch('watched', 'merge', { metadata: { labels: { seen } } })
      const types = []
      for await (const { type } of client.watch('Task', { namespace, resourceVersion, labelSelector: 'seen=yes' })) {
        if (type !== 'BOOKMARK') types.push(type)
        if (types.length === 4) await client.delete(at('watched'))
        if (types.length === 5) break
      }
      expect(types).toEqual(['ADDED', 'MODIFIED', 'DELETED', 'ADDED', 'DELETED'])
    })

    it('prunes an unknown field, or refuses it when asked to be strict', async () => {
      expect((await client.create(task('pruned', { colour: 'red' }))).spec).not.toHaveProperty('colour')
      const unknown = /unknown field "spec.colour"/
      await refused(client.create(task('strict', { colour: 'red' }), { strict: true }), 400, 'BadRequest', unknown)
      await refused(patch('pruned', 'merge', { spec: { colour: 'red' } }, { strict: true }), 422, 'Invalid', unknown)
    })

    it.each([
      ['spec', task('x', { idle: true }), /set exactly one of cycleTime, idle/],
      ['spec', object('Machine', 'x', { source: '1', sourceFrom: { file: 'a.ts' } }), /source/],
      ['spec.waves[0]', object('Rollout', 'x', { waves: [{ count: 1, percent: 5 }] }), /exactly one of nodeSelector/],
      ['spec.ref', object('GitSource', 'x', { url: 'u', ref: { tag: 'a', branch: 'b' } }), /branch/],
      ['spec.url', object('GitSource', 'x', {}), /./],
      ['spec.cycleTime', task('x', { cycleTime: 10 }), /string|text/],
      ['spec.cycleTime', task('x', { cycleTime: 'soon' }), /./],
      ['spec.waves[0].percent', object('Rollout', 'x', { waves: [{ percent: 101 }] }), /100/],
    ])('refuses a mistake in %s by its schema and rules (%#)', async (field, mistaken, message) => {
      const error = await client.create(mistaken).catch((refusal) => refusal)
      expect(error).toMatchObject({ status: 422, reason: 'Invalid' })
      expect(error.causes).toContainEqual(expect.objectContaining({ field, message: expect.stringMatching(message) }))
    })

    it('lays out the same columns', async () => {
      const headers = { accept: 'application/json;as=Table;v=v1;g=meta.k8s.io' }
      const table = await client.request<any>({ path: pathOf(at('bare', 'Rollout')), headers })
      expect(table.columnDefinitions.map((each) => each.name).join()).toBe('Name,Ready,Reason,Phase,Wave,Age,Message')
      expect(table.rows[0].cells.slice(0, 5)).toEqual(['bare', null, null, null, null])
    })

    it('refuses a stranger and an outsize body', async () => {
      await using stranger = client.asUser('unknown')
      await refused(stranger.list('Task'), 401, 'Unauthorized')
      await refused(
        client.create(object('Machine', 'x', { source: 'x'.repeat(3 * 2 ** 20) })),
        413,
        'RequestEntityTooLarge',
      )
    })

    it('keeps its objects over a restart, and answers 410 for a version that it no longer has', async () => {
      const before = await get('new')
      await api.stop()
      await api.start()
      await expect.poll(() => get('new')).toEqual(before)
      const watch = () => client.watch('Task', { namespace, resourceVersion: before.metadata.resourceVersion }).next()
      await refused(watch(), 410, 'Expired', /too old resource version/)
    })
  })
}
