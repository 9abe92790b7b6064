/** Resources as one YAML text. JSON is YAML, so no value needs quoting by hand. */
export const manifests = (...objects: object[]) => objects.map((each) => JSON.stringify(each)).join('\n---\n')

export const resource = (kind: string, name: string, spec: object) => ({
  apiVersion: 'edgewright.io/v1',
  kind,
  metadata: { name },
  spec,
})

export const secret = (name: string, stringData: Record<string, string>) => ({
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name },
  stringData,
})

export const configMap = (name: string, data: Record<string, string>) => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: { name },
  data,
})
