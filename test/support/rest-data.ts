import type { Plant } from './plant.ts'

/** `line` is a method and what follows /_pxc_api/. A body that is no text goes as JSON, without a content type. */
export async function callRest(plant: Plant, line: string, body?: unknown, options = {}) {
  const [method, path] = line.split(/ (.*)/)
  const text = typeof body === 'object' ? JSON.stringify(body) : (body as string)
  const response = await plant.fetch(`/_pxc_api/${path}`, { method, body: text && Buffer.from(text), ...options })
  const answer = await response.text()
  return { status: response.status, headers: response.headers, ...(answer && JSON.parse(answer)) }
}

export const refusal = ({ status, error }) => `${status} ${error?.details[0].domain} ${error?.details[0].reason}`
