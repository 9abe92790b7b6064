import type { X509Certificate } from 'node:crypto'
import { isIP } from 'node:net'
import { type EndpointDescription, MessageSecurityMode, type UserTokenPolicy, UserTokenType } from 'node-opcua-types'
import { fingerprint } from '../../../../pki/read-certificate.ts'
import type { ClientCredentials, TrustStore } from '../../../../protocol/access/identity.ts'
import { judgeOf, splitChain, type Verdict, verdictOn } from '../../../opc-ua/certificate-verdict.ts'
import { securityPolicyUris } from '../../../opc-ua/security-policies.ts'
import type { ClientSettings } from '../driver.ts'
import type { Trace } from './trace.ts'

type PolicyName = keyof typeof securityPolicyUris

/** The strongest first. */
const currentPolicies: PolicyName[] = ['Aes256Sha256RsaPss', 'Aes128Sha256RsaOaep', 'Basic256Sha256']
const encryptingPolicies: PolicyName[] = [...currentPolicies, 'Basic256', 'Basic128Rsa15']

const policyNameOf = (uri: string | null): PolicyName | undefined =>
  (Object.keys(securityPolicyUris) as PolicyName[]).find((name) => securityPolicyUris[name] === uri)

function describeOffer(endpoints: readonly EndpointDescription[]): string {
  const offers = endpoints.flatMap(({ securityMode, securityPolicyUri }) => {
    const [mode, policy] = [MessageSecurityMode[securityMode], policyNameOf(securityPolicyUri)]
    return mode && policy ? [policy === 'None' ? mode : `${mode} with ${policy}`] : []
  })
  return [...new Set(offers)].sort().join(', ') || 'nothing that the node knows'
}

/** The endpoint's URL does not count, since a server behind NAT does not know under which one it is reached. */
export function chooseEndpoint(
  endpoints: readonly EndpointDescription[],
  { securityMode, securityPolicy }: ClientSettings,
): EndpointDescription {
  const inMode = endpoints.filter((each) => each.securityMode === MessageSecurityMode[securityMode])
  const wanted = securityMode === 'None' ? ['None'] : securityPolicy ? [securityPolicy] : currentPolicies
  const [chosen] = wanted.flatMap((name) => inMode.filter((each) => policyNameOf(each.securityPolicyUri) === name))
  if (chosen) return chosen
  const policy = securityMode === 'None' ? '' : ` with ${securityPolicy ?? 'a current policy'}`
  throw new Error(
    `the server does not offer securityMode ${securityMode}${policy}; it offers ${describeOffer(endpoints)}`,
  )
}

const objections: Record<Exclude<Verdict, 'Good'>, string> = {
  BadCertificateInvalid: 'cannot be read',
  BadCertificateUntrusted:
    'is not trusted; if the server shows the same fingerprint, put its certificate into a Secret or ConfigMap and name that in trustStore',
  BadCertificateTimeInvalid: "has expired or is not valid yet; check the node's clock, or renew it",
  BadCertificateRevoked: 'is revoked; give the server a new one',
}

function chainIn({ serverCertificate }: EndpointDescription): X509Certificate[] {
  try {
    return splitChain(serverCertificate)
  } catch {
    return []
  }
}

/** Throws unless the endpoint's certificate is trusted for this host. */
export async function checkServerCertificate(
  endpoint: EndpointDescription,
  host: string,
  { certificates, revocations }: TrustStore = { certificates: [], revocations: [] },
  trace?: Trace,
): Promise<void> {
  const chain = chainIn(endpoint)
  const [leaf] = chain
  if (!leaf) throw new Error("the server's certificate is missing or cannot be read")
  const judge = await judgeOf({ trusted: certificates, issuers: [], revocations })
  const verdict = verdictOn(chain, judge)
  // An authority vouches for many servers, so only the name tells this one from the others.
  const isPinned = judge.trusted.some(({ raw }) => raw.equals(leaf.raw))
  if (verdict === 'Good' && (isPinned || (isIP(host) ? leaf.checkIP(host) : leaf.checkHost(host)))) return
  // So that the user can take it from the output of `probe`.
  for (const line of leaf.toString().trim().split('\n')) trace?.('received', line)
  const objection =
    verdict === 'Good'
      ? `is not issued for ${host}; use one of its names in url, or put this certificate itself into the trustStore`
      : objections[verdict]
  throw new Error(`the server's certificate (SHA-256 ${fingerprint(leaf)}) ${objection}`)
}

/** The way to log in that protects the password best. Throws where the server offers none that will do. */
export function chooseLogin(endpoint: EndpointDescription, { login, trust }: ClientCredentials): UserTokenPolicy {
  const tokenType = login ? UserTokenType.UserName : UserTokenType.Anonymous
  const offered = (endpoint.userIdentityTokens ?? []).filter((each) => each.tokenType === tokenType)
  const [first] = offered
  if (!first)
    throw new Error(
      login
        ? 'the server takes no user name and password in this securityMode; change that, or remove loginSecret'
        : 'the server admits no anonymous client; name a Secret with a login in loginSecret',
    )
  if (!login) return first
  const policyOf = (each: UserTokenPolicy): PolicyName | undefined =>
    policyNameOf(each.securityPolicyUri || endpoint.securityPolicyUri)
  // Without a trustStore, the mode None is the user's choice, against the warning of `validate`.
  const mayBePlain = endpoint.securityMode === MessageSecurityMode.SignAndEncrypt || !trust
  const ranking: PolicyName[] = mayBePlain ? [...encryptingPolicies, 'None'] : encryptingPolicies
  const [chosen] = ranking.flatMap((name) => offered.filter((each) => policyOf(each) === name))
  if (chosen) return chosen
  throw new Error('the server offers no way to encrypt the password, so it was not sent; use SignAndEncrypt')
}
