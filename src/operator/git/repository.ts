import { isAbsolute } from 'node:path'
import { fileURLToPath } from 'node:url'
import { UserError } from '../../resources/error-message.ts'

export interface Repository {
  url: string
  /** Without it, the repository's default branch. */
  ref?: { branch?: string; tag?: string; commit?: string }
  /** A Secret's values, decoded: `username` and `password`, `bearerToken`, `ca.crt`; `identity` and `known_hosts`. */
  credentials?: Record<string, string>
  /** Whether a path on this machine may stand for the URL. Only the embedded API's users own this machine. */
  allowLocal: boolean
}

/** A repository that cannot be read. `permanent` means that only a change to the spec or the commit can mend it. */
export class GitError extends UserError {
  readonly permanent: boolean

  constructor(message: string, permanent = false) {
    super(message)
    this.permanent = permanent
  }
}

export type Protocol = 'https' | 'ssh' | 'file'

const host = String.raw`(?:\w[\w.-]*|\[[\da-f:]+\])`
const user = String.raw`\w[\w.-]*@`
const remoteForms: [Protocol, RegExp][] = [
  ['https', new RegExp(String.raw`^https://(?:${user})?${host}(?::\d+)?/[^\s?#]*$`, 'i')],
  ['ssh', new RegExp(String.raw`^ssh://(?:${user})?${host}(?::\d+)?/[^\s-]\S*$`, 'i')],
  ['ssh', new RegExp(String.raw`^${user}${host}:[^\s:-]\S*$`, 'i')],
]

/** Only these forms reach git: none can be taken for an option, or name a program to run. */
export function locationOf({ url, allowLocal }: Repository): { protocol: Protocol; location: string } {
  const protocol = /\p{Cc}/u.test(url) ? undefined : remoteForms.find(([, form]) => form.test(url))?.[0]
  if (protocol) return { protocol, location: url }
  const path =
    url.startsWith('file:///') && URL.canParse(url) && !/%2f|%(?![\da-f]{2})/i.test(url) ? fileURLToPath(url) : url
  if (!isAbsolute(path) || /\p{Cc}/u.test(path)) {
    const forms = `https://host/path, ssh://user@host/path${allowLocal ? ', user@host:path or an absolute path' : ' or user@host:path'}`
    throw new GitError(`the URL must be ${forms}, with any password in a Secret`, true)
  }
  if (!allowLocal) throw new GitError('a local path works only with "edgewright up"; use an https or ssh URL', true)
  return { protocol: 'file', location: path }
}

/** The full name, which as a refspec can mean nothing else. */
export function refNameOf({ branch, tag, commit }: NonNullable<Repository['ref']> = {}): string {
  if (commit !== undefined) {
    if (/^[\da-f]{40}$/.test(commit)) return commit
    throw new GitError('a commit must be given by all its 40 hexadecimal digits', true)
  }
  const name = tag ?? branch
  if (name === undefined) return 'HEAD'
  if (/^$|[\s\p{Cc}~^:?*[\\]|\.\.|@\{|\/\/|(^|\/)\.|^[-/]|([./]|\.lock)$/u.test(name)) {
    throw new GitError(`${JSON.stringify(name)} is not the name of a branch or tag`, true)
  }
  return `refs/${tag === undefined ? 'heads' : 'tags'}/${name}`
}
