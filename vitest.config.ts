import { defineConfig } from 'vitest/config'

const suites = [
  'e2e',
  'faults',
  'model',
  'kubectl',
  'cluster',
  'argocd',
  'peers',
  'root',
  'real-time',
  'browser',
  'install',
]

const project = (name: string, include: string[], exclude: string[] = []) => ({
  test: {
    name,
    include,
    exclude,
    // Starting a process for each of many small files would take longer than their tests do.
    isolate: name !== 'unit',
    testTimeout: 90_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    // Each process would load the machine's extra authorities, which only an install from the registry needs.
    ...(name !== 'install' && { env: { NODE_EXTRA_CA_CERTS: '' } }),
    // Real-time threads of two tests could take both cores.
    ...(name === 'real-time' ? { fileParallelism: false } : { setupFiles: 'test/support/ordinary-priority.ts' }),
  },
})

// A test beside its source belongs to a suite if it is named after it, as in modbus.peers.test.ts.
const besideSource = (suite: string) => `src/**/*.${suite}.test.ts`

export default defineConfig({
  test: {
    // A test spends about a third of its time waiting, so three keep two cores busy.
    maxWorkers: Number(process.env.TEST_WORKERS ?? 3),
    globalSetup: 'test/support/temporary-root.ts',
    projects: [
      project('unit', ['src/**/*.test.ts'], suites.map(besideSource)),
      ...suites.map((name) => project(name, [`test/${name}/**/*.test.ts`, besideSource(name)])),
    ],
  },
})
