import { isDeepStrictEqual } from 'node:util'
import { takingTurns } from '../../pacing/turns.ts'
import { type PasswordLogin, callerWith, type Caller } from '../../protocol/access/caller.ts'
import { hashPassword, matchesPassword } from '../../protocol/access/password-hash.ts'
import type { UserContent } from '../../protocol/parts/user.ts'
import { contentHash } from '../../resources/content-hash.ts'
import type { Directory, Identified, LoginSource, LoginVerdict } from './login-source.ts'

interface LocalUser extends LoginSource {
  content: UserContent
  caller: Caller
}

export interface Accepted extends Identified {
  source: LoginSource
}

/** The node's Users and LdapServers, each by the name of its part. */
export class LoginSources {
  readonly #users = new Map<string, LocalUser>()
  readonly #directories = new Map<string, Directory>()
  /** One hash at a time bounds memory, and leaves the other threads of Node's pool to files and name look-ups. */
  readonly #hashing = takingTurns()
  readonly #onChange: () => void

  constructor(onChange: () => void) {
    this.#onChange = onChange
  }

  setUser(part: string, content: UserContent | undefined): void {
    if (isDeepStrictEqual(this.#users.get(part)?.content, content)) return
    if (content) this.#users.set(part, this.#localUser(content))
    else this.#users.delete(part)
    this.#onChange()
  }

  setDirectory(part: string, directory: Directory | undefined): void {
    if (directory) this.#directories.set(part, directory)
    else this.#directories.delete(part)
    this.#onChange()
  }

  /** Those that logins go to now. */
  current(): Set<LoginSource> {
    return new Set([...this.#users.values(), ...this.#directories.values()])
  }

  /** The local users, by name. */
  callers(): Caller[] {
    return Array.from(this.#users.values(), ({ caller }) => caller).sort((a, b) => (a.name < b.name ? -1 : 1))
  }

  passwordStamps(): [name: string, stamp: string][] {
    return Array.from(this.#users.values(), ({ content }) => [content.name, contentHash(content.password ?? '')])
  }

  user(name: string): LocalUser | undefined {
    return this.#users.values().find(({ content }) => content.name === name.normalize('NFC'))
  }

  /** Asks the local user of that name, or else the directories in order. */
  async verify(login: PasswordLogin): Promise<Accepted | undefined> {
    const user = this.user(login.name)
    for (const source of user ? [user] : this.#orderedDirectories()) {
      const verdict = await source.verify(login)
      if (verdict === 'refused') break
      // A source that was replaced while it worked has judged by rules that no longer hold.
      if (verdict !== 'unknown') return this.current().has(source) ? { ...verdict, source } : this.verify(login)
    }
    // The time of a refusal does not tell which names exist.
    if (!user?.content.password) await this.#hashing(() => hashPassword(login.password, ''))
    return undefined
  }

  #orderedDirectories(): Directory[] {
    return [...this.#directories]
      .sort(([nameA, a], [nameB, b]) => a.order - b.order || (nameA < nameB ? -1 : 1))
      .map(([, directory]) => directory)
  }

  #localUser(content: UserContent): LocalUser {
    const { password: stored, tokenLifetimeMs } = content
    const caller = callerWith(content.name, content.roles, content.permissions)
    const verify = async ({ password }: PasswordLogin): Promise<LoginVerdict> =>
      stored && (await this.#hashing(() => matchesPassword(password, stored))) ? { caller, tokenLifetimeMs } : 'refused'
    return { content, caller, verify }
  }
}
