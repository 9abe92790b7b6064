import { defineConfig } from 'vitest/config'

const project = (name: string, ...include: string[]) => ({
  test: {
    name,
    include,
    ...(name === 'unit' && { exclude: ['**/*.peers.test.ts'] }),
    testTimeout: 90_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    ...(name === 'root' ? { fileParallelism: false } : { setupFiles: 'test/support/ordinary-priority.ts' }),
  },
})

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: 'test/support/temporary-root.ts',
    projects: [
      project('unit', 'src/**/*.test.ts'),
      ...['e2e', 'model', 'kubectl', 'cluster', 'argocd', 'peers', 'root', 'browser', 'install'].map((name) =>
        project(name, `test/${name}/**/*.test.ts`, `src/**/*.${name}.test.ts`),
      ),
    ],
  },
})
