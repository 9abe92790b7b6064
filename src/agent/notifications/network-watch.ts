import { readdirSync, readFileSync } from 'node:fs'
import { networkInterfaces } from 'node:os'
import type { HostContext } from '../../runtime/host-context.ts'

interface Link {
  state: 'Up' | 'Down'
  addresses: string
}

const pollMs = 2000
const sender = 'Device interface'

function readLinks(): Map<string, Link> {
  const links = new Map<string, Link>()
  try {
    const configured = networkInterfaces()
    // The plain file `bonding_masters` lies among the links.
    for (const entry of readdirSync('/sys/class/net', { withFileTypes: true }).filter((each) => !each.isFile())) {
      const state = readFileSync(`/sys/class/net/${entry.name}/operstate`, 'utf8').trim()
      const addresses = (configured[entry.name] ?? []).filter(({ family }) => family === 'IPv4').map(({ cidr }) => cidr)
      links.set(entry.name, {
        state: state === 'up' || state === 'unknown' ? 'Up' : 'Down',
        addresses: addresses.join(', '),
      })
    }
  } catch {
    // An interface went away while it was read, or there is no /sys. The next look sees the rest.
  }
  return links
}

/** Tells when a link goes up or down or changes its addresses. Links that come and go with containers stay quiet. */
export function watchNetwork(context: HostContext): void {
  let known = readLinks()
  const timer = setInterval(() => {
    const links = readLinks()
    for (const [name, { state, addresses }] of links) {
      const before = known.get(name)
      if (before && before.state !== state) {
        context.notify({
          name: 'Arp.Device.Interface.EthernetLinkStateChanged',
          sender,
          severity: 'Info',
          message: `Link state of ${name} changed: ${state}`,
          payload: { interface: name, state },
        })
      } else if (before && before.addresses !== addresses) {
        context.notify({
          name: 'Arp.Device.Interface.NetworkConfigurationChanged',
          sender,
          severity: 'Info',
          message: `Configuration of network interface ${name} changed: IpAddress = ${addresses || 'none'}`,
          payload: { interface: name, parameter: 'IpAddress', value: addresses },
        })
      }
    }
    known = links
  }, pollMs).unref()
  context.onClose(() => clearInterval(timer))
}
