import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { rmSync } from 'node:fs'
import { createServer, type Server } from 'node:https'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { createAuthority, issueIdentity } from '../../src/pki/issue.ts'
import { type Files, temporaryFolder, writeFiles } from './command-line.ts'

const login = { username: 'reader', password: 'open sesame' }
const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1', GIT_CONFIG_GLOBAL: '/dev/null' }

/** A real repository, which git's own backend serves over https on loopback, behind a password. */
export class GitServer {
  readonly folder = temporaryFolder()
  url: string
  isDown = false
  #authority: string
  #server: Server

  static async start() {
    const git = new GitServer()
    git.run('init', '--quiet', '--initial-branch=main')
    const authority = await createAuthority('git')
    const options = { commonName: 'localhost', hosts: ['127.0.0.1'], usage: 'server', lifetimeMs: 86_400_000 } as const
    git.#authority = authority.cert
    git.#server = createServer(await issueIdentity(authority, options), (...call) => void git.#serve(...call))
    await once(git.#server.listen(0, '127.0.0.1'), 'listening')
    git.url = `https://127.0.0.1:${(git.#server.address() as AddressInfo).port}/.git`
    return git
  }

  run(...args: string[]) {
    const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com']
    return String(execFileSync('git', [...author, ...args], { cwd: this.folder, env })).trim()
  }

  /** Writes files, removes those set to null, and answers the commit. */
  commit(files: Record<string, Files[string] | null>) {
    for (const [name, content] of Object.entries(files)) {
      if (content === null) rmSync(join(this.folder, name), { recursive: true })
      else writeFiles(this.folder, { [name]: content })
    }
    this.run('add', '--all')
    this.run('commit', '--quiet', '--allow-empty', '--message=change')
    return this.run('rev-parse', 'HEAD')
  }

  /** The Secret `git`, which lets a GitSource in. */
  secret(namespace: string, values: object = {}) {
    const stringData = { ...login, 'ca.crt': this.#authority, ...values }
    return { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'git', namespace }, stringData }
  }

  async [Symbol.asyncDispose]() {
    this.#server.close().closeAllConnections()
  }

  async #serve(request, response) {
    if (this.isDown) return response.writeHead(503).end()
    const accepted = [`Basic ${btoa(`${login.username}:${login.password}`)}`, `Bearer ${login.password}`]
    if (!accepted.includes(request.headers.authorization))
      return response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end()
    const [PATH_INFO, QUERY_STRING = ''] = request.url.split('?')
    const { 'content-type': CONTENT_TYPE, 'git-protocol': GIT_PROTOCOL } = request.headers
    const call = { PATH_INFO, QUERY_STRING, CONTENT_TYPE, GIT_PROTOCOL, REQUEST_METHOD: request.method }
    const backend = spawn('git', ['http-backend'], {
      env: { ...env, ...call, GIT_PROJECT_ROOT: this.folder, GIT_HTTP_EXPORT_ALL: '1' },
    })
    request.pipe(backend.stdin.on('error', () => undefined))
    const output = await buffer(backend.stdout)
    const end = output.indexOf('\r\n\r\n')
    const headers = Object.fromEntries(
      String(output.subarray(0, end))
        .split('\r\n')
        .map((line) => line.split(': ')),
    )
    response.writeHead(Number.parseInt(headers.Status ?? '200'), headers).end(output.subarray(end + 4))
  }
}
