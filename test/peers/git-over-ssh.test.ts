import { expect, it } from 'vitest'
import { Fleet } from '../support/fleet.ts'
import { GitServer } from '../support/git-server.ts'
import { counterMachine } from '../support/press.ts'
import { Python } from '../support/python.ts'

const sshServer = `
import asyncio, asyncssh, shlex
host_key, user_key, other_key = (asyncssh.generate_private_key('ssh-ed25519') for _ in range(3))

async def serve(session):
    assert shlex.split(session.command) == ['git-upload-pack', folder]
    pipe = asyncio.subprocess.PIPE
    git = await asyncio.create_subprocess_exec('git', 'upload-pack', folder, stdin=pipe, stdout=pipe)
    await session.redirect(stdin=git.stdin)
    while chunk := await git.stdout.read(65536):
        session.stdout.write(chunk)
    session.exit(await git.wait())

public = lambda key: key.export_public_key().decode()
private = lambda key: key.export_private_key().decode()
server = await asyncssh.listen('127.0.0.1', 0, server_host_keys=[host_key], process_factory=serve, encoding=None,
                               authorized_client_keys=asyncssh.import_authorized_keys(public(user_key)))
dict(port=server.get_port(), host=public(host_key), identity=private(user_key),
     otherHost=public(other_key), otherIdentity=private(other_key))`

it('follows a repository over ssh, and only with the right keys on both sides', async () => {
  await using git = await GitServer.start()
  await using python = new Python()
  await using fleet = await Fleet.start()
  const machine = { apiVersion: 'edgewright.io/v1', kind: 'Machine', metadata: { name: 'm' }, spec: counterMachine(1) }
  const commit = git.commit({ 'm.json': JSON.stringify(machine) })
  const ssh = await python.run(sshServer, { folder: git.folder })
  const serving = python.run('await server.wait_closed()').catch(() => undefined)
  const keys = (identity: string, host: string) =>
    fleet.api.put(git.secret('default', { identity, known_hosts: `[127.0.0.1]:${ssh.port} ${host}` }))

  await keys(ssh.identity, ssh.otherHost)
  const url = `ssh://git@127.0.0.1:${ssh.port}${git.folder}`
  await fleet.put('GitSource', 'plant', { url, secretRef: { name: 'git' }, interval: '1s' })
  await fleet.says('GitSource', 'plant', /the server's key is not in the Secret's known_hosts/)
  await keys(ssh.otherIdentity, ssh.host)
  await fleet.says('GitSource', 'plant', /the server refused the key/)
  await keys(ssh.identity, ssh.host)
  expect((await fleet.ready('GitSource', 'plant')).status.appliedCommit).toBe(commit)
  expect(await fleet.get('Machine', 'm')).toBeDefined()
  await python.stop()
  await serving
})
