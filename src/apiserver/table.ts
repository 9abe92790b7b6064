import { crdOf, isKind, type PrinterColumn } from '../resources/schema/crd.ts'
import type { Stored } from './object-store.ts'

const column = (name: string, jsonPath: string, type = 'string'): PrinterColumn => ({ name, type, jsonPath })
const age = column('Age', '.metadata.creationTimestamp', 'date')
const coreColumns: Record<string, PrinterColumn[]> = {
  Secret: [column('Type', '.type'), column('Data', '.data', 'count'), age],
  ConfigMap: [column('Data', '.data', 'count'), age],
  Namespace: [column('Status', '.status.phase'), age],
  Lease: [column('Holder', '.spec.holderIdentity'), age],
  Event: [
    column('Last Seen', '.lastTimestamp', 'date'),
    column('Type', '.type'),
    column('Reason', '.reason'),
    column('Kind', '.involvedObject.kind'),
    column('Object', '.involvedObject.name'),
    column('Message', '.message'),
  ],
}

function formatAge(time: string): string {
  const seconds = Math.max(0, (Date.now() - Date.parse(time)) / 1000)
  const [unit, size] = Object.entries({ d: 86_400, h: 3600, m: 60 }).find(([, each]) => seconds >= 2 * each) ?? ['s', 1]
  return `${Math.floor(seconds / size)}${unit}`
}

function cellOf(type: string, value: unknown): unknown {
  if (type === 'count') return Object.keys(value ?? {}).length
  if (value === undefined) return null
  if (type === 'date') return formatAge(value as string)
  return type === 'string' && typeof value !== 'string' ? JSON.stringify(value) : value
}

/** Turns objects into the columns that `kubectl get` prints. */
export async function tableMaker(
  kind: string,
  includeObject: string | null,
): Promise<(objects: readonly Stored[], metadata: object) => object> {
  const { JSONPath } = await import('jsonpath-plus')
  const own = isKind(kind) ? crdOf(kind).spec.versions[0].additionalPrinterColumns : (coreColumns[kind] ?? [])
  const columns = [column('Name', '.metadata.name'), ...own]
  const columnDefinitions = columns.map(({ name, type, priority = 0 }, index) => ({
    name,
    type: type === 'count' ? 'integer' : type,
    format: index === 0 ? 'name' : '',
    description: '',
    priority,
  }))
  const rowOf = (object: Stored): object => ({
    cells: columns.map(({ type, jsonPath }) =>
      cellOf(type, (JSONPath({ path: `$${jsonPath}`, json: object }) as unknown as unknown[])[0]),
    ),
    object:
      includeObject === 'Object'
        ? object
        : { kind: 'PartialObjectMetadata', apiVersion: 'meta.k8s.io/v1', metadata: object.metadata },
  })
  return (objects, metadata) => ({
    kind: 'Table',
    apiVersion: 'meta.k8s.io/v1',
    metadata,
    columnDefinitions,
    rows: objects.map(rowOf),
  })
}
