import { Counter, Gauge, type Registry } from '../../metrics/prometheus.ts'
import type { Router } from './router.ts'

export function registerGatewayMetrics(registry: Registry, router: Router): void {
  const answers = new Counter({
    name: 'edgewright_gateway_requests_total',
    help: 'Requests that the gateway has answered.',
    labelNames: ['status'],
    registers: [],
    collect() {
      this.reset()
      for (const [status, count] of router.answers) this.inc({ status }, count)
    },
  })
  const open = new Gauge({
    name: 'edgewright_gateway_open_requests',
    help: 'Requests that wait for their answer.',
    registers: [],
    collect() {
      this.set(router.openRequests)
    },
  })
  registry.registerMetric(answers)
  registry.registerMetric(open)
}
