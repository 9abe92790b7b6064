import type { VNode } from 'preact'
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks'
import { errorMessage } from '../../resources/error-message.ts'
import { FleetPage } from './fleet/fleet-page.tsx'
import { ResourcePage } from './fleet/resource-page.tsx'
import { ResourcesPage } from './fleet/resources-page.tsx'
import { capitalised } from './format.ts'
import { NodePage } from './node/node-page.tsx'
import { Choice, Empty, Loaded, Loading, Notice } from './parts/basics.tsx'
import { SignIn } from './sign-in.tsx'
import { connection } from './state/connection.ts'
import { type Fleet, useFleet } from './state/fleet.ts'
import { useObserved } from './state/observable.ts'
import { usePolled } from './state/remote.ts'
import { linkTo, route } from './state/route.ts'
import { applyTheme, chosenTheme, themes } from './state/theme.ts'

function SiteView({ site, steps: [section, ...rest] }: { site: string; steps: string[] }): VNode {
  const [first, second] = rest
  const view = (fleet: Fleet): VNode => {
    if (section === 'nodes' && first) return <NodePage key={first} fleet={fleet} name={first} tab={second} />
    if (section !== 'resources') return <FleetPage fleet={fleet} />
    return first && second ? <ResourcePage fleet={fleet} kind={first} name={second} /> : <ResourcesPage fleet={fleet} />
  }
  return <Loaded remote={useFleet(site)}>{view}</Loaded>
}

/** Where there is one node, it is what a visitor came to see. */
function Landing({ site }: { site: string }): VNode {
  const fleet = useFleet(site)
  const nodes = fleet.value?.nodes
  useEffect(() => {
    if (nodes) location.replace(nodes[0] && nodes.length === 1 ? linkTo(site, 'nodes', nodes[0].name) : linkTo(site))
  }, [nodes])
  return <Loaded remote={fleet}>{() => <Loading />}</Loaded>
}

function TopBar({ sites, steps: [site, section] }: { sites: string[]; steps: string[] }): VNode {
  const { user } = useObserved(connection.state)
  return (
    <header class="top">
      <a class="brand" href={linkTo()}>
        <img src="icon.svg" alt="" width={26} height={26} />
        Edgewright
      </a>
      {site && (
        <>
          <Choice
            label="Site"
            options={[...new Set([...sites, site])]}
            value={site}
            onChange={(chosen) => (location.hash = linkTo(chosen))}
          />
          <nav aria-label="Site">
            <a href={linkTo(site)} aria-current={section === 'resources' ? undefined : 'page'}>
              Fleet
            </a>
            <a href={linkTo(site, 'resources')} aria-current={section === 'resources' ? 'page' : undefined}>
              Resources
            </a>
          </nav>
        </>
      )}
      <div class="tools">
        <select aria-label="Theme" onChange={(event) => applyTheme(event.currentTarget.value)}>
          {themes.map((theme) => (
            <option key={theme} value={theme} selected={theme === chosenTheme()}>
              {capitalised(theme)} theme
            </option>
          ))}
        </select>
        <span class="user">{user}</span>
        <button onClick={() => void connection.signOut()}>Sign out</button>
      </div>
    </header>
  )
}

function Shell(): VNode {
  const { phase } = useObserved(connection.state)
  const { steps } = useObserved(route)
  const [site, ...rest] = steps
  const sites = usePolled('sites', (signal) => connection.server.sites(undefined, { signal }), 30_000)
  const main = useRef<HTMLElement>(null)
  const [failure, forgetFailure] = useErrorBoundary() as [unknown, () => void]
  useEffect(() => {
    document.title = [...steps.toReversed(), 'Edgewright'].join(' · ')
    forgetFailure()
    // The link that was followed is gone, and the keyboard would start over at the top bar.
    if (document.activeElement === document.body && rest.length > 0) main.current?.focus({ preventScroll: true })
  }, [steps.join('/')])

  const landing = ([first]: string[]): VNode =>
    first ? (
      <Landing site={first} />
    ) : (
      <Empty title="There is no site to show">
        No namespace has resources of Edgewright in which you may list EdgeNodes. <code>edgewright join NAME</code> adds
        a node.
      </Empty>
    )
  const content = site ? <SiteView key={site} site={site} steps={rest} /> : <Loaded remote={sites}>{landing}</Loaded>
  return (
    <>
      <TopBar sites={sites.value ?? []} steps={steps} />
      <main ref={main} tabIndex={-1}>
        {phase === 'offline' && (
          <Notice tone="bad">
            <strong>The console is offline.</strong> What you see is old. It keeps trying; the nodes run on without it.
          </Notice>
        )}
        {failure ? <Empty title="This page failed">{errorMessage(failure)}</Empty> : content}
      </main>
    </>
  )
}

export function App(): VNode {
  const { phase, refusal } = useObserved(connection.state)
  if (phase === 'connecting') return <Loading />
  return phase === 'signedOut' ? <SignIn refusal={refusal} /> : <Shell />
}
