import { errorCode, errorMessage } from '../../resources/error-message.ts'

/** The broker said no to one message or subscription. The connection stands. */
export class BrokerRefusal extends Error {}

const badLogin = 'the user name or the password is wrong; check loginSecret'
const badClientId = 'it does not accept the client id'
const badVersion = 'it does not speak this version of MQTT'
const unavailable = 'it is not available'

/** The codes below 128 are those of MQTT 3.1.1. */
const reasons: Record<number, string> = {
  1: badVersion,
  2: badClientId,
  3: unavailable,
  4: badLogin,
  128: 'it gives no reason',
  129: 'it could not read a packet',
  130: 'it saw a protocol error',
  132: badVersion,
  133: badClientId,
  134: badLogin,
  135: 'not authorized; check its access rules',
  136: unavailable,
  137: 'it is busy',
  138: 'the client is banned',
  139: 'it is shutting down',
  141: 'it heard nothing from the node for too long',
  142: 'another client connected with the same client id',
  143: 'it does not accept the topic',
  144: 'it does not accept the topic',
  149: 'the message is too large',
  150: 'messages come too fast',
  151: 'a quota is used up',
  152: 'an administrator ordered it',
  153: 'it does not accept the payload',
  154: 'it does not retain messages',
  155: 'it does not support the QoS',
  159: 'connections come too fast',
}

export const describeReason = (code: number): string => reasons[code] ?? `reason code ${code}`

export function describeRefusedConnection(code: number, hasLogin: boolean): string {
  if (![4, 5, 134, 135].includes(code)) return `the broker refused the connection: ${describeReason(code)}`
  return hasLogin
    ? 'the broker refused the login; check the user name and the password in loginSecret'
    : 'the broker refused a client without a login; set loginSecret'
}

export const hungUp = 'the broker closed the connection'

const socketProblems: [RegExp, string][] = [
  [/^ECONNREFUSED$/, 'the connection was refused; check the url, and that the broker runs'],
  [/^(?:ENOTFOUND|EAI_AGAIN)$/, "the broker's host name is not known; check the url"],
  [/^(?:EHOSTUNREACH|ENETUNREACH|ETIMEDOUT)$/, "the broker's host cannot be reached"],
  [/^(?:ECONNRESET|EPIPE|ERR_STREAM_DESTROYED|ERR_STREAM_WRITE_AFTER_END)$/, hungUp],
  [/ALTNAME_INVALID/, "the broker's certificate is for another host; use a name from that certificate in the url"],
  [
    /^CERT_(?:HAS_EXPIRED|NOT_YET_VALID)$/,
    "the broker's certificate has expired or is not valid yet; check it, and the node's clock",
  ],
  [/^CERT_REVOKED$/, "the broker's certificate is revoked"],
  [/CRL/, "trustStore has no valid revocation list for the broker's authority; renew the list"],
  [
    /SELF_SIGNED|^UNABLE_TO_(?:GET_ISSUER|VERIFY)|^CERT_(?:UNTRUSTED|SIGNATURE_FAILURE)$/,
    "the broker's certificate is not trusted; put it, or the certificate of its authority, into trustStore",
  ],
  [/ALERT_CERTIFICATE_REQUIRED/, 'the broker demands a client certificate; set identityStore'],
  [
    /ALERT_(?:UNKNOWN_CA|DECRYPT_ERROR|\w*CERTIFICATE)/,
    "the broker refused the node's certificate; check identityStore",
  ],
  [
    /ALERT_HANDSHAKE_FAILURE/,
    'the broker refused the TLS handshake; it may need a client certificate in identityStore',
  ],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, 'the broker does not speak TLS on this port; check the url'],
]

/** The text stays the same from one attempt to the next, which OpenSSL's own does not. */
export function describeSocketError(error: unknown): string {
  const code = errorCode(error) ?? ''
  const known = socketProblems.find(([pattern]) => pattern.test(code))?.[1]
  return known ?? (code.startsWith('ERR_SSL_') ? `TLS failed with ${code}` : errorMessage(error) || code)
}
