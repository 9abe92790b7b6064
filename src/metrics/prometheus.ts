// The library's index also loads its push gateway, cluster support and OpenTelemetry: 5 MB in each process.
import { createRequire } from 'node:module'
import type * as client from 'prom-client'

const require = createRequire(import.meta.url)

export const Registry = require('prom-client/lib/registry.js') as typeof client.Registry
export const Counter = require('prom-client/lib/counter.js') as typeof client.Counter
export const Gauge = require('prom-client/lib/gauge.js') as typeof client.Gauge

export type Registry = client.Registry
export type Counter = client.Counter
export type Gauge = client.Gauge
