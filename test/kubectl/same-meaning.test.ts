import { join } from 'node:path'
import { expect, it } from 'vitest'
import { decodeText } from '../../src/resources/reading/decode-text.ts'
import { parseDocuments } from '../../src/resources/reading/yaml-document.ts'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { kubectlFor } from '../support/kubectl.ts'

const kubectl = kubectlFor('/dev/null')
const words =
  `yes no on off y N True ~ null 0755 0o17 089 0x1F 0b101 1_000 +1 1e3 0E68 .5 1. 1.10 1.0.0 10ms 12:30 190:20:30
  2024-01-02 2024-01-02T10:00:00Z = "0644" 'yes' 1e 0x _1 1__0`.split(/\s+/)

async function asKubectlReads(content: string | Buffer) {
  const file = join(temporaryFolder({ 'file.yaml': content }), 'file.yaml')
  const { stdout, stderr } = await kubectl(['patch', '--local', '--type=merge', '-p', '{}', '-f', file, '-o', 'json'])
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

const sample = `# A comment
---
---
apiVersion: edgewright.io/v1
kind: Machine
metadata: { name: sample }
spec:
  base: &base { a: 1, b: [x, y] }
  merged: { <<: *base, a: 2 }
  folded: >-
    one
    two
  kept: |+
    line

  words:
${words.map((word) => `    - ${word}`).join('\n')}
`

it.each([
  ['UTF-8', sample],
  ['CRLF and a byte-order mark', `\uFEFF${sample.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${sample}`, 'utf16le')],
])('a manifest in %s means the same to us as to kubectl', async (_form, content) => {
  const { documents, diagnostics } = parseDocuments(decodeText('file.yaml', Buffer.from(content)))
  expect(diagnostics).toEqual([])
  expect(documents.map((each) => each.toValue())).toEqual([await asKubectlReads(content)])
})

it('kubectl reads back the strings that render prints', async () => {
  const data = Object.fromEntries(words.map((word, index) => [`key${index}`, word]))
  const input = JSON.stringify({ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'words' }, data })
  const { stdout } = await edgewright(['render', '-'], { input })
  expect((await asKubectlReads(stdout)).data).toEqual(data)
})
