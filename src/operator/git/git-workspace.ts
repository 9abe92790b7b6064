import { spawn } from 'node:child_process'
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { errorCode, errorMessage } from '../../resources/error-message.ts'
import { GitError, locationOf, type Protocol, type Repository } from './repository.ts'

const inheritedVariable = /^(PATH|SSL_CERT_(FILE|DIR)|(https?|all|no)_proxy)$/i
const outputLimit = 32 * 1024 * 1024
const sshCommand = [
  'ssh -F /dev/null -i "$HOME/identity" -o "UserKnownHostsFile=$HOME/known_hosts" -o GlobalKnownHostsFile=/dev/null',
  '-o IdentitiesOnly=yes -o IdentityAgent=none -o BatchMode=yes -o StrictHostKeyChecking=yes',
].join(' ')

const remedies: [RegExp, string][] = [
  [
    /could not read (Username|Password)|Authentication failed|error: 40[13]/,
    'the server refused the login; check the Secret',
  ],
  [
    /couldn't find remote ref|not our ref/,
    'the repository has no such branch, tag or commit; push it, or name another in ref',
  ],
  [/Permission denied \(/, 'the server refused the key; check identity in the Secret'],
  [/Host key verification failed/, "the server's key is not in the Secret's known_hosts"],
  [/certificate/, "the server's certificate is not trusted; put its authority in the Secret as ca.crt"],
  [/error: 30\d/, 'the server redirects, and credentials are not sent on; use the final URL, often with ".git"'],
]

function describeFailure(stderr: string): string {
  const known = remedies.find(([pattern]) => pattern.test(stderr))?.[1]
  // Lines that begin with "remote:" are the server's own text, which may repeat what it was sent.
  const line = stderr.split('\n').find((each) => /^(fatal|error|ssh):/.test(each)) ?? 'git failed'
  // Each new text is a status write, so what varies from try to try is left out.
  return (
    known ??
    line
      .replace(/^(fatal|error): /, '')
      .replace(/ after \d+ ms/, '')
      .trim()
      .slice(0, 400)
  )
}

function authorizationOf({ username = 'git', password, bearerToken }: Record<string, string>): string | undefined {
  // A value that came from a file usually ends in a line break.
  const bare = (text: string): string => text.replace(/[\r\n]/g, '')
  if (bearerToken !== undefined) return `Bearer ${bare(bearerToken)}`
  return password === undefined
    ? undefined
    : `Basic ${Buffer.from(`${bare(username)}:${bare(password)}`).toString('base64')}`
}

/** A private folder in which git sees one repository's credentials, and none of this machine's settings or keys. */
export class GitWorkspace {
  readonly folder: string
  readonly location: string
  readonly #environment: NodeJS.ProcessEnv

  static async create(repository: Repository): Promise<GitWorkspace> {
    const { protocol, location } = locationOf(repository)
    const { credentials = {} } = repository
    if (protocol === 'ssh' && !(credentials.identity && credentials.known_hosts)) {
      throw new GitError('ssh needs a Secret with the keys identity and known_hosts')
    }
    const folder = await mkdtemp(join(tmpdir(), 'edgewright-git-'))
    for (const key of ['ca.crt', 'identity', 'known_hosts']) {
      const text = credentials[key]?.replaceAll('\r', '')
      if (text) await writeFile(join(folder, key), `${text}\n`, { mode: 0o600 })
    }
    return new GitWorkspace(folder, protocol, location, credentials)
  }

  private constructor(folder: string, protocol: Protocol, location: string, credentials: Record<string, string>) {
    this.folder = folder
    this.location = location
    const authorization = authorizationOf(credentials)
    const settings = Object.entries({
      'fetch.unpackLimit': '1',
      'maintenance.auto': 'false',
      ...(credentials['ca.crt'] && { 'http.sslCAInfo': join(folder, 'ca.crt') }),
      ...(authorization && { 'http.extraHeader': `Authorization: ${authorization}`, 'http.followRedirects': 'false' }),
    })
    // Settings travel in the environment, where other users cannot read them as they can a command line.
    this.#environment = {
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => inheritedVariable.test(name))),
      ...Object.fromEntries(
        settings.flatMap(([key, value], index) => [
          [`GIT_CONFIG_KEY_${index}`, key],
          [`GIT_CONFIG_VALUE_${index}`, value],
        ]),
      ),
      GIT_CONFIG_COUNT: String(settings.length),
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_ALLOW_PROTOCOL: protocol,
      GIT_TERMINAL_PROMPT: '0',
      GIT_SSH_COMMAND: sshCommand,
      GIT_DIR: join(folder, 'objects.git'),
      HOME: folder,
      LC_ALL: 'C',
    }
  }

  /** Answers what git printed. An abort also ends the programs that git started, and throws the signal's reason. */
  git(args: string[], signal: AbortSignal): Promise<string> {
    signal.throwIfAborted()
    const child = spawn('git', args, {
      cwd: this.folder,
      env: this.#environment,
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: true,
    })
    const end = (): void => {
      try {
        if (child.pid) process.kill(-child.pid, 'SIGKILL')
      } catch {
        // It has ended by itself.
      }
    }
    signal.addEventListener('abort', end)
    let [stdout, stderr] = ['', '']
    child.stdout
      .setEncoding('utf8')
      .on('data', (text: string) => (stdout.length > outputLimit ? end() : (stdout += text)))
    child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr = (stderr + text).slice(-8192)))
    return new Promise<string>((resolve, reject) => {
      child.on('error', (error) =>
        reject(
          new GitError(
            errorCode(error) === 'ENOENT' ? 'git is not installed beside the operator' : errorMessage(error),
          ),
        ),
      )
      child.on('close', (code) => {
        if (signal.aborted) reject(signal.reason as Error)
        else if (stdout.length > outputLimit)
          reject(new GitError('the repository lists too many files or references', true))
        else if (code === 0) resolve(stdout)
        else reject(new GitError(describeFailure(stderr)))
      })
    }).finally(() => signal.removeEventListener('abort', end))
  }

  [Symbol.asyncDispose](): Promise<void> {
    return rm(this.folder, { recursive: true, force: true, maxRetries: 3 })
  }
}
