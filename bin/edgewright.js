#!/usr/bin/env node
// Runs the command line on Node 24: in this process if it is new enough, otherwise on the bundled one.
import { spawn } from 'node:child_process'
import { createRequire } from 'node:module'
import { constants } from 'node:os'
import { fileURLToPath } from 'node:url'

function bundledNode() {
  try {
    return createRequire(import.meta.url).resolve(`node-${process.platform}-${process.arch}/bin/node`)
  } catch {
    console.error(
      `edgewright needs Node 24 or later on ${process.platform} ${process.arch}; this is ${process.version}.`,
    )
    process.exit(1)
  }
}

if (Number.parseInt(process.versions.node) >= 24) {
  // The channel closes when the launcher is killed outright, and this process must then go the same way.
  if (process.env.EDGEWRIGHT_LAUNCHED) {
    delete process.env.EDGEWRIGHT_LAUNCHED
    process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'))
    process.channel?.unref()
  }
  await import('./load-typescript.js')
  await import('../src/cli/main.ts')
} else {
  const child = spawn(bundledNode(), [fileURLToPath(import.meta.url), ...process.argv.slice(2)], {
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, EDGEWRIGHT_LAUNCHED: '1' },
  })
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal))
  child.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]))
}
