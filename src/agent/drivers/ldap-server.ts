import { pause } from '../../pacing/backoff.ts'
import { ldapServerPart } from '../../protocol/parts/ldap-server.ts'
import { defineDriver } from '../../runtime/driver.ts'
import { LdapDirectory } from '../access/ldap-directory.ts'
import { logins } from '../access/logins.ts'

const probeEveryMs = { healthy: 60_000, failing: 5000 }
/** A server that is slow to fail must not hold up the plan for long. */
const firstProbeMs = 3000

export default defineDriver(ldapServerPart, async (context) => {
  const sources = await context.use(logins)
  const probes = new Map<string, AbortController>()
  context.onClose(() => probes.forEach((probe) => probe.abort()))

  async function keepProbing(
    name: string,
    directory: LdapDirectory,
    signal: AbortSignal,
    onProbed: () => void,
  ): Promise<void> {
    while (!signal.aborted) {
      const findings = await directory.probe()
      if (!signal.aborted) context.setFindings(name, findings)
      onProbed()
      await pause(findings.length > 0 ? probeEveryMs.failing : probeEveryMs.healthy, signal)
    }
  }

  return {
    async apply({ name, content }, abandoned) {
      const directory = new LdapDirectory(content, context.log)
      const stopping = new AbortController()
      probes.get(name)?.abort()
      probes.set(name, stopping)
      sources.setDirectory(name, directory)
      context.setFindings(name, [
        { severity: 'error', reason: 'Unreachable', message: `spec.hostname: ${content.url} has not answered yet` },
      ])
      await Promise.race([
        new Promise<void>((probed) => void keepProbing(name, directory, stopping.signal, probed)),
        pause(firstProbeMs, AbortSignal.any([abandoned, stopping.signal])),
      ])
    },
    remove({ name }) {
      probes.get(name)?.abort()
      probes.delete(name)
      sources.setDirectory(name, undefined)
    },
  }
})
