// Runs the benchmarks one after another: all, or those whose names are given. Flags such as --quick pass through.
import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'

const suffix = '.bench.ts'
const flags = process.argv.slice(2).filter((argument) => argument.startsWith('--'))
const asked = process.argv.slice(2).filter((argument) => !argument.startsWith('--'))
const known = readdirSync(import.meta.dirname).flatMap((file) =>
  file.endsWith(suffix) ? [file.slice(0, -suffix.length)] : [],
)

const unknown = asked.find((name) => !known.includes(name))
if (unknown) {
  console.error(`there is no benchmark "${unknown}"; choose from ${known.join(', ')}`)
  process.exit(2)
}

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`)
for (const name of asked.length > 0 ? asked : known) {
  console.log(`\n## ${name}`)
  const { status } = spawnSync(process.execPath, [join(import.meta.dirname, name + suffix), ...flags], {
    stdio: 'inherit',
  })
  if (status !== 0) process.exitCode = 1
}
