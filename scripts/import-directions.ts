// Which folder of src/ may import which, as rules for the linter. docs/architecture.md says what each folder holds.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import type { OxlintOverride } from 'oxlint'

const foundations = ['resources', 'pacing', 'metrics', 'rpc', 'ports', 'protocol', 'pki', 'storage', 'network']
const onNode = [...foundations, 'bundles', 'field', 'runtime']
const inControlPlane = [...foundations, 'bundles', 'linker', 'kube']
const rooms = readdirSync(join(import.meta.dirname, '../src'))

const mayImport: Record<string, string[]> = {
  resources: [],
  pacing: [],
  metrics: [],
  rpc: ['resources'],
  ports: ['resources'],
  iec: ['ports', 'resources'],
  protocol: ['ports', 'rpc', 'resources'],
  bundles: ['protocol', 'resources'],
  pki: ['protocol'],
  storage: ['protocol', 'pacing', 'resources'],
  network: ['pki', 'protocol', 'rpc', 'resources'],
  field: ['network', 'pki', 'storage', 'protocol', 'rpc', 'ports', 'pacing', 'resources'],
  kube: foundations,
  linker: [...foundations, 'iec', 'bundles', 'field'],
  runtime: onNode,
  agent: onNode,
  plc: onNode,
  sandbox: [...onNode, 'linker'],
  project: inControlPlane,
  apiserver: [...inControlPlane, 'project'],
  operator: [...inControlPlane, 'project'],
  importers: [...inControlPlane, 'project'],
  scenarios: [...inControlPlane, 'project', 'plc'],
  console: [...inControlPlane, 'project', 'operator'],
  cli: rooms,
}

const deepest = 6

/** There is a rule for each depth, since `../field/` names another folder in `plc/` than it does in `plc/tasks/`. */
export function importDirections(): OxlintOverride[] {
  return rooms.flatMap((room) => {
    const allowed = mayImport[room]
    if (!allowed) throw new Error(`say in scripts/import-directions.ts what src/${room} may import`)
    const refused = rooms.filter((other) => other !== room && !allowed.includes(other))
    const message = `src/${room} may import ${allowed.join(', ') || 'no other folder'}; see docs/architecture.md.`
    return Array.from({ length: refused.length > 0 ? deepest : 0 }, (_none, depth): OxlintOverride => {
      const regex = `^(\\.\\./){${depth + 1}}(${refused.join('|')})/`
      return {
        files: [`src/${room}/${'*/'.repeat(depth)}*`],
        rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
      }
    })
  })
}
