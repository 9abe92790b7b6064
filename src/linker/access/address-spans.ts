import { isIP } from 'node:net'
import type { Span } from '../../protocol/parts/firewall.ts'
import type { Field } from '../part-linker.ts'

/** IPv6 lies above all of IPv4, so that spans of the two never overlap. */
const ipv6Base = 1n << 128n

export function addressNumber(address: string): bigint {
  if (isIP(address) === 4) return address.split('.').reduce((sum, byte) => sum * 256n + BigInt(byte), 0n)
  const [head = [], tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean))
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail]
  return ipv6Base + BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`)
}

function addressText(number: bigint): string {
  if (number < ipv6Base) return [24n, 16n, 8n, 0n].map((shift) => (number >> shift) & 255n).join('.')
  return number
    .toString(16)
    .slice(1)
    .replaceAll(/(.{4})(?!$)/g, '$1:')
}

function addressSpan(text: string): Span<bigint> | undefined {
  const [, first = '', prefix, last = first] = /^([\da-f.:]+)\s*(?:\/(\d+)|-\s*([\da-f.:]+))?$/i.exec(text) ?? []
  const free = BigInt(prefix === undefined ? 0 : (isIP(first) === 4 ? 32 : 128) - Number(prefix))
  if (!isIP(first) || isIP(first) !== isIP(last) || free < 0n) return undefined
  return [(addressNumber(first) >> free) << free, addressNumber(last) | ((1n << free) - 1n)]
}

function portSpan(text: string): Span<bigint> | undefined {
  const [, first, last = first] = /^(\d{1,5})(?:\s*-\s*(\d{1,5}))?$/.exec(text) ?? []
  return first && last && Number(first) > 0 && Number(last) <= 65_535 ? [BigInt(first), BigInt(last)] : undefined
}

/** Sorted, with those that touch joined, since nftables refuses a set whose members overlap. */
function spansOf(
  field: Field,
  given: string | number | undefined,
  parse: (text: string) => Span<bigint> | undefined,
  example: string,
): Span<bigint>[] | undefined {
  if (given === undefined) return undefined
  const spans = String(given)
    .split(',')
    .flatMap((item) => {
      const span = parse(item.trim())
      if (span && span[0] <= span[1]) return [span]
      field.error('Invalid', `"${item.trim()}" cannot be read; write it like ${example}`)
      return []
    })
  const joined: Span<bigint>[] = []
  for (const span of spans.sort(([a], [b]) => (a < b ? -1 : 1))) {
    const before = joined.at(-1)
    if (before && span[0] <= before[1] + 1n) before[1] = span[1] > before[1] ? span[1] : before[1]
    else joined.push(span)
  }
  return joined
}

export function addressSpans(field: Field, given: string | undefined): Span<string>[] | undefined {
  return spansOf(field, given, addressSpan, '192.0.2.7, 192.0.2.0/24, 192.0.2.1-192.0.2.9 or 2001:db8::/32')?.map(
    ([first, last]) => [addressText(first), addressText(last)],
  )
}

export function portSpans(field: Field, given: string | number | undefined): Span<number>[] | undefined {
  return spansOf(field, given, portSpan, '502 or 80,8000-8080')?.map(([first, last]) => [Number(first), Number(last)])
}
