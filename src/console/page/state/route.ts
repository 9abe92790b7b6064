import { Observable } from './observable.ts'

export interface Route {
  /** The site, then `nodes` or `resources`, and so on. */
  steps: string[]
  query: URLSearchParams
}

function readRoute(): Route {
  const [path = '', query] = location.hash.slice(1).split('?')
  return { steps: path.startsWith('/') ? path.split('/').filter(Boolean) : [], query: new URLSearchParams(query) }
}

export const route = new Observable(readRoute())
addEventListener('hashchange', () => (route.value = readRoute()))

export const linkTo = (...steps: string[]): string => `#/${steps.map(encodeURIComponent).join('/')}`

export function linkToResource(site: string, ref: string): string {
  const [kind = '', name = ''] = ref.split('/')
  return kind === 'EdgeNode' ? linkTo(site, 'nodes', name) : linkTo(site, 'resources', kind, name)
}
