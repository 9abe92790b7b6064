import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmdirSync,
  symlinkSync,
} from 'node:fs'
import { basename, join } from 'node:path'
import { promisify } from 'node:util'
import { type Files, repository, temporaryFolder } from './command-line.ts'
import { descendantsOf } from './processes.ts'
import { waitFor } from './wait.ts'

/** Debian starts these unasked. Without the first two, nothing can lean on D-Bus. */
const masked = ['dbus.socket', 'dbus.service', 'systemd-tmpfiles-setup.service', 'systemd-sysusers.service']
const longestLifeSeconds = 900

/** The folders of a new cgroup within our own, in the hierarchies that systemd manages. */
function newCgroups() {
  const name = `ew-${randomBytes(4).toString('hex')}`
  const own = readFileSync('/proc/self/cgroup', 'utf8')
  const hierarchies = [
    ['/sys/fs/cgroup', /^0::(.*)/m],
    ['/sys/fs/cgroup/unified', /^0::(.*)/m],
    ['/sys/fs/cgroup/systemd', /:name=systemd:(.*)/],
  ] as const
  const mounted = hierarchies.filter(([root]) => existsSync(join(root, 'cgroup.procs')))
  return mounted.map(([root, line]) => mkdirSync(join(root, line.exec(own)![1], name), { recursive: true })!)
}

function removeCgroup(folder: string) {
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory()) removeCgroup(join(folder, entry.name))
  rmdirSync(folder)
}

/** It borrows this machine's `/usr`, read-only, so there is no system to download. */
function newTree(files: Files) {
  const tree = temporaryFolder({
    'etc/os-release': readFileSync('/etc/os-release'),
    'etc/machine-id': `${randomBytes(16).toString('hex')}\n`,
    'etc/passwd': 'root:x:0:0::/root:/bin/sh\nedgewright:x:64321:64321::/nonexistent:/bin/false\n',
    'etc/group': 'root:x:0:\nedgewright:x:64321:\n',
    'etc/systemd/system.conf': '[Manager]\nDefaultEnvironment=PATH=/usr/local/bin:/usr/bin:/opt/bin\n',
    ...files,
  })
  chmodSync(tree, 0o755)
  for (const folder of ['usr', 'opt/bin', 'var/lib', 'etc/systemd/system'])
    mkdirSync(join(tree, folder), { recursive: true })
  for (const link of ['/bin', '/sbin', '/lib', '/lib64'].filter(
    (path) => existsSync(path) && lstatSync(path).isSymbolicLink(),
  ))
    symlinkSync(readlinkSync(link), join(tree, link))
  for (const unit of masked) symlinkSync('/dev/null', join(tree, 'etc/systemd/system', unit))
  symlinkSync('/opt/edgewright/bin/edgewright.js', join(tree, 'opt/bin/edgewright'))
  return tree
}

/**
 * A real systemd as process 1 of a container, with `edgewright` installed and a user of that name. It shares our
 * loopback, and can neither change the network nor use real-time priorities. Needs root.
 */
export class SystemdContainer {
  /** Its root folder, as seen from outside. */
  readonly tree: string
  readonly #cgroups = newCgroups()
  readonly #process: ChildProcess
  #init: number
  #output = ''

  constructor(files: Files) {
    this.tree = newTree(files)
    const enter = this.#cgroups.map((folder) => `echo $$ > '${folder}/cgroup.procs'`)
    this.#process = spawn('sh', [
      '-ec',
      [...enter, 'exec "$@"'].join('\n'),
      'sh',
      ...`timeout --foreground --kill-after 60 ${longestLifeSeconds} systemd-nspawn --boot --register=no --keep-unit`.split(
        ' ',
      ),
      ...'--link-journal=no --console=pipe --resolv-conf=off --timezone=off'.split(' '),
      '--capability=CAP_IPC_LOCK',
      '--drop-capability=CAP_SYS_NICE,CAP_SYS_BOOT',
      `--directory=${this.tree}`,
      `--machine=${basename(this.tree)}`,
      '--bind-ro=/usr',
      `--bind-ro=${repository}:/opt/edgewright`,
      `--bind-ro=${process.execPath}:/opt/bin/node`,
      '--',
      '--unit=basic.target',
    ])
    for (const stream of [this.#process.stdout!, this.#process.stderr!])
      stream.on('data', (text) => (this.#output += text))
  }

  async booted() {
    const isInit = (pid: number) => {
      try {
        return /^Name:\tsystemd$[^]*^NSpid:\t\d+\t.*\b1$/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'))
      } catch {
        return false
      }
    }
    const describe = () => `systemd:\n${this.#output}`
    this.#init = (await waitFor(() => descendantsOf(this.#process.pid!).find(isInit), describe))!
    await waitFor(() => this.run('systemctl is-active basic.target').catch(() => ''), describe)
  }

  /** Runs shell commands inside, and answers what they printed. Rejects unless they succeed. */
  async run(script: string) {
    const options = { env: { PATH: '/usr/sbin:/usr/bin' }, timeout: 80_000 }
    const args = ['--target', String(this.#init), '--all', 'sh', '-ec', script]
    return (await promisify(execFile)('nsenter', args, options)).stdout.trim()
  }

  async remove() {
    if (this.#process.exitCode === null && this.#process.kill('SIGTERM')) await once(this.#process, 'exit')
    for (const folder of this.#cgroups) removeCgroup(folder)
  }
}
