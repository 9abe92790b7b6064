export const maxPayloadFields = 50

function show(value: unknown): string {
  return typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value)
}

/**
 * Replaces `{0}` by the first field and `{name}` by the field of that name. `{{` and `}}` are braces. A placeholder
 * without a field stays, and a field's own text is never filled in again.
 */
export function fillTemplate(template: string, fields: Readonly<Record<string, unknown>> | readonly unknown[]): string {
  const inOrder = Object.values(fields)
  return template.replaceAll(/\{\{|\}\}|\{(\w+)\}/g, (whole, key: string | undefined) => {
    if (key === undefined) return whole.slice(1)
    if (/^\d+$/.test(key)) return Number(key) < inOrder.length ? show(inOrder[Number(key)]) : whole
    return Object.hasOwn(fields, key) ? show(Reflect.get(fields, key)) : whole
  })
}
