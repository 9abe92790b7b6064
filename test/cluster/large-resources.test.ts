import { join } from 'node:path'
import { expect, it } from 'vitest'
import { startCluster } from '../support/cluster.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { kubectlFor } from '../support/kubectl.ts'

const kibibytes = (count: number, text = 'x') => text.repeat(count * 1024)

it('validate warns of just those resources that client-side apply cannot store, and its way out works', async () => {
  await using cluster = await startCluster()
  const kubectl = kubectlFor(cluster.kubeconfig)
  const cases = [
    { name: 'fits', fits: true, comment: kibibytes(254) },
    { name: 'long', fits: false, comment: kibibytes(256) },
    { name: 'escaped', fits: false, comment: kibibytes(43, '<') },
    { name: 'annotated', fits: false, comment: '', annotations: { note: kibibytes(129) } },
  ]
  for (const { name, fits, comment, annotations } of cases) {
    const machine = { apiVersion: 'edgewright.io/v1', kind: 'Machine', metadata: { name, annotations } }
    const folder = temporaryFolder({
      'm.json': JSON.stringify({ ...machine, spec: { sourceFrom: { file: 'code.ts' } } }),
      'code.ts': `// ${comment}`,
    })
    const { code, stderr } = await edgewright(['validate', join(folder, 'm.json')])
    const input = (await edgewright(['render', folder])).stdout
    const applied = await kubectl(['apply', '-f', '-'], { input })
    expect([name, code, applied.code]).toEqual([name, 0, fits ? 0 : 1])
    expect(stderr).toMatch(
      fits ? /^$/ : /m\.json:1:1: warning: Machine\/\w+: is too large .*kubectl apply --server-side/,
    )
    expect(await kubectl(['apply', '--server-side', '-f', '-'], { input })).toMatchObject({ code: 0 })
  }
}, 180_000)
