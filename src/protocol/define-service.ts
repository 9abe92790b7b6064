import type { Methods, Service } from '../rpc/service.ts'
import type { HostName } from './part.ts'

export function defineService<M extends Methods>(name: string, host: HostName | 'hub', methods: M): Service<M> {
  return { name, host, methods }
}
