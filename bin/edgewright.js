#!/usr/bin/env node
// Runs the command line in this process if its Node suits, and otherwise on the bundled Node 24.
import { spawn } from 'node:child_process'
import { createRequire } from 'node:module'
import { constants } from 'node:os'
import { fileURLToPath } from 'node:url'

const major = Number.parseInt(process.versions.node)
// isolated-vm is prebuilt for these versions only, so a newer Node is not always a better one.
const suits = major === 24 || major === 26
// How a dynamic loader exits when a library or a symbol is missing.
const loaderFailed = 127

function bundledNode() {
  try {
    return createRequire(import.meta.url).resolve(`node-${process.platform}-${process.arch}/bin/node`)
  } catch {
    return undefined
  }
}

async function runHere() {
  // The channel closes when the launcher is killed outright, and this process must then go the same way.
  if (process.env.EDGEWRIGHT_LAUNCHED) {
    delete process.env.EDGEWRIGHT_LAUNCHED
    process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'))
    process.channel?.unref()
  }
  await import('./load-typescript.js')
  await import('../src/cli/main.ts')
}

/** Ends this process when the command does. It resolves, with the cause, only if that Node cannot start. */
function runOn(node) {
  const child = spawn(node, [fileURLToPath(import.meta.url), ...process.argv.slice(2)], {
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, EDGEWRIGHT_LAUNCHED: '1' },
  })
  if (child.pid) for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal))
  return new Promise((resolve, reject) => {
    // The file is there, so what is missing is the loader that it names, as on a system with musl.
    child.on('error', (error) =>
      error.code === 'ENOENT' ? resolve("this system lacks glibc's loader") : reject(error),
    )
    child.on('exit', (code, signal) => {
      if (code === loaderFailed) resolve('this system lacks a library')
      else process.exit(code ?? 128 + constants.signals[signal])
    })
  })
}

const bundled = suits || process.env.EDGEWRIGHT_LAUNCHED ? undefined : bundledNode()
const obstacle = bundled && (await runOn(bundled))
if (major >= 24) await runHere()
else if (obstacle) (await import('./unfit-system.js')).exitAsUnfit(`the bundled Node 24 cannot start: ${obstacle}`)
else {
  console.error(`edgewright needs Node 24 or later on ${process.platform} ${process.arch}; this is ${process.version}.`)
  process.exit(1)
}
