/** A NodeId as a manifest gives it, whose namespace may still have to be looked up. */
export interface NodeAddress {
  /** A URI, or an index into the server's table of namespaces. */
  namespace: string | number
  kind: 'i' | 's' | 'g' | 'b'
  /** In one spelling, so that equal identifiers are equal texts. */
  identifier: string
}

const guid = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i
const base64 = /^(?:[\w+/]{4})*(?:[\w+/]{2}(?:==)?|[\w+/]{3}=?)?$/

const isWithin = (digits: string, most: number): boolean => /^\d+$/.test(digits) && Number(digits) <= most

/** Answers what is wrong, if the text is no NodeId. */
export function parseNodeAddress(text: string): NodeAddress | string {
  const [, index, uri, kind, given = ''] = /^(?:ns=([^;]*);|nsu=([^;]+);)?([isgb])=(.+)$/s.exec(text) ?? []
  if (index !== undefined && !isWithin(index, 65_535))
    return 'ns= takes an index from 0 to 65535; put the URI of a namespace after nsu='
  const namespace = uri?.replaceAll(/%(3B|25)/gi, (escape) => decodeURIComponent(escape)) ?? Number(index ?? 0)
  switch (kind) {
    case 's':
      return { namespace, kind, identifier: given }
    case 'i':
      return isWithin(given, 2 ** 32 - 1)
        ? { namespace, kind, identifier: String(Number(given)) }
        : 'i= takes a number from 0 to 4294967295; put a name after s='
    case 'g':
      return guid.test(given)
        ? { namespace, kind, identifier: given.toLowerCase() }
        : 'g= takes a GUID such as 09087e75-8e5e-499b-954f-f2a9603db28a'
    case 'b':
      return base64.test(given)
        ? { namespace, kind, identifier: Buffer.from(given, 'base64').toString('base64') }
        : 'b= takes bytes in base64'
    default:
      return 'write it like nsu=urn:packer;s=Count or ns=2;i=1001'
  }
}

export function formatNodeAddress({ namespace, kind, identifier }: NodeAddress): string {
  if (typeof namespace === 'string')
    return `nsu=${namespace.replaceAll(/[;%]/g, (sign) => encodeURIComponent(sign))};${kind}=${identifier}`
  return `${namespace === 0 ? '' : `ns=${namespace};`}${kind}=${identifier}`
}
