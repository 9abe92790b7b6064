import { lookup } from 'node:dns/promises'
import type { LookupFunction } from 'node:net'
import { BlockList, isIP } from 'node:net'
import { parseAllowedTarget, type AllowedTarget } from './network-targets.ts'

export type Resolver = (host: string) => Promise<string[]>

export const systemResolver: Resolver = async (host) =>
  (await lookup(host, { all: true })).map(({ address }) => address)

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6')

function blockList(ranges: readonly string[]): BlockList {
  const list = new BlockList()
  for (const [address = '', prefix] of ranges.map((range) => range.split('/'))) {
    if (prefix === undefined) list.addAddress(address, familyOf(address))
    else list.addSubnet(address, Number(prefix), familyOf(address))
  }
  return list
}

// An IPv4 range also covers its addresses written as IPv6. The unspecified addresses lead to this host too.
const guarded = blockList([
  '127.0.0.0/8',
  '0.0.0.0/8',
  '169.254.0.0/16',
  '::/96',
  'fe80::/10',
  'fd00:ec2::/32',
  '64:ff9b::7f00:0/104',
  '64:ff9b::a9fe:0/112',
])

function admits(
  { host, prefixLength, port }: AllowedTarget,
  name: string,
  address: string,
  wantedPort: number,
): boolean {
  if (port !== undefined && port !== wantedPort) return false
  if (!isIP(host)) return host === name
  return blockList([prefixLength === undefined ? host : `${host}/${prefixLength}`]).check(address, familyOf(address))
}

/** Decides where a workload's HTTP may go: anywhere but loopback and link-local addresses that it does not list. */
export class AddressGuard {
  readonly #allowed: AllowedTarget[]
  readonly #resolve: Resolver

  constructor(allow: readonly string[] = [], resolve = systemResolver) {
    this.#allowed = allow.flatMap((entry) => parseAllowedTarget(entry) ?? [])
    this.#resolve = resolve
  }

  /** The addresses of `host` that may be dialled. Connect to these, since the name may resolve otherwise next time. */
  async addressesOf(host: string, port: number): Promise<string[]> {
    const found = isIP(host) ? [host] : await this.#resolve(host)
    const admitted = found.filter((zoned) => {
      const address = zoned.replace(/%.*/, '')
      return (
        !guarded.check(address, familyOf(address)) ||
        this.#allowed.some((target) => admits(target, host, address, port))
      )
    })
    if (admitted.length > 0) return admitted
    const target = isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`
    const message = `${host} is a loopback or link-local address; to reach it, add "${target}" to network.allow`
    throw Object.assign(new Error(message), { code: 'AddressRefused' })
  }
}

/** Makes a connection go to the addresses that were checked. */
export function fixedLookup(addresses: readonly string[]): LookupFunction {
  return (_host, _options, answer) =>
    process.nextTick(
      answer,
      null,
      addresses.map((address) => ({ address, family: isIP(address) })),
    )
}
