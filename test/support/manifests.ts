/** Joins the YAML of several resources. */
export const manifests = (...texts: string[]) => texts.join('')

const coreObject = (kind: string, name: string, fields: object) =>
  `${JSON.stringify({ apiVersion: 'v1', kind, metadata: { name }, ...fields })}\n---\n`

export const secret = (name: string, stringData: Record<string, string>, type?: string) =>
  coreObject('Secret', name, { stringData, type })

export const configMap = (name: string, data: Record<string, string>) => coreObject('ConfigMap', name, { data })
