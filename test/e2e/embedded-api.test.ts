import { expect, it } from 'vitest'
import { describeApiContract } from '../support/api-contract.ts'
import { startEmbeddedApi } from '../support/api-server.ts'

describeApiContract('the embedded API', () => startEmbeddedApi())

it('refuses what is past its limits, and points to a real cluster for what it does not offer', async () => {
  await using api = await startEmbeddedApi()
  const map = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'm', namespace: 'default' } }
  const address = { kind: 'ConfigMap', ...map.metadata }
  await api.put(map)
  const deep = JSON.parse(`${'{"a":'.repeat(101)}1${'}'.repeat(101)}`)
  await expect(api.client.patch(address, 'merge', deep)).rejects.toThrow(/nested more than 100 levels/)
  const steps = Array.from({ length: 10_001 }, () => ({ op: 'test', path: '/kind', value: 'ConfigMap' }))
  await expect(api.client.patch(address, 'json', steps)).rejects.toThrow(/at most 10000 operations/)
  await expect(api.client.request({ path: '/apis/apps/v1/deployments' })).rejects.toMatchObject({
    status: 404,
    reason: 'NotFound',
    message: expect.stringContaining('run Edgewright on a real Kubernetes cluster'),
  })
})
