import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { ownTable } from './ruleset.ts'

interface Listed {
  family?: string
  name?: string

  comment?: string
  expr?: { counter?: { packets: number; bytes: number } }[]
}

export interface KernelRules {
  /** Our table without what changes by itself, to tell drift by. */
  shape: string
  /** How many things our table has, itself included. */
  size: number
  foreignTables: string[]
  /** By the index of the rule. */
  counters: Map<number, { packets: number; bytes: number }>
}

const commandNotFound = 127

async function nft(args: string[], input?: string): Promise<string> {
  // nft opens /dev/stdin, which fails on the socket that Node gives a child. A file would fail on a full disk.
  const [command, ...before] = input === undefined ? ['nft'] : ['/bin/sh', '-c', 'cat | nft "$@"', 'sh']
  const options = { maxBuffer: 64 * 1024 * 1024, timeout: 30_000 }
  const running = promisify(execFile)(command, [...before, '--json', ...args], options)
  running.child.stdin?.on('error', () => undefined).end(input)
  try {
    return (await running).stdout
  } catch (error) {
    const { code, stderr } = error as { code?: string | number; stderr?: string }
    if (code === 'ENOENT' || code === commandNotFound)
      throw new Error('nft is not installed on the node; install nftables')
    const cause = String(stderr).trim().split('\n')[0]
    throw new Error(
      /not permitted/.test(cause ?? '')
        ? 'the agent may not change the firewall; give it CAP_NET_ADMIN'
        : `nft refused the rules: ${cause}`,
    )
  }
}

/** All of them take effect together, or none. */
export async function transact(commands: readonly object[]): Promise<void> {
  await nft(['--file', '-'], JSON.stringify({ nftables: commands }))
}

async function list(...what: string[]): Promise<Listed[]> {
  const { nftables } = JSON.parse(await nft(['list', ...what])) as { nftables: Record<string, Listed>[] }
  return nftables.flatMap((entry) => (entry.metainfo ? [] : Object.values(entry)))
}

/** Of other tables it reads only the names: a container network's rules can run to megabytes. */
export async function readKernelRules(): Promise<KernelRules> {
  const tables = (await list('tables')).map(({ family, name }) => `${family} ${name}`)
  const ours = `${ownTable.family} ${ownTable.name}`
  const items = tables.includes(ours) ? await list('table', ownTable.family, ownTable.name) : []
  const counters: KernelRules['counters'] = new Map()
  for (const { comment = '', expr = [] } of items) {
    const counted = expr.find(({ counter }) => counter)?.counter
    const { packets = 0, bytes = 0 } = counters.get(parseInt(comment)) ?? {}
    if (counted) counters.set(parseInt(comment), { packets: packets + counted.packets, bytes: bytes + counted.bytes })
  }
  return {
    shape: JSON.stringify(items, (key, value: unknown) => (key === 'handle' || key === 'counter' ? undefined : value)),
    size: items.length,
    foreignTables: tables.filter((table) => table !== ours),
    counters,
  }
}
