import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { repository, temporaryFolder } from '../support/command-line.ts'
import { parse } from '../support/yaml.ts'

const rulesFile = join(repository, 'manifests/alerts.yaml')
const promtool = (...args: string[]) => {
  const { status, stdout, stderr, error } = spawnSync(join(homedir(), '.cache/edgewright/bin/promtool'), args, {
    encoding: 'utf8',
  })
  return status === 0 ? 'passed' : (error?.message ?? stdout + stderr)
}

const steady = (value: number) => `${value}+0x90`
const rising = (perMinute: number) => `0+${perMinute}x90`
const ready = (kind: string, reason: string) =>
  `edgewright_resource_ready{namespace="a",kind="${kind}",name="x",reason="${reason}"}`
const ofNode = (name: string, more = '') => `edgewright_node_${name}{namespace="a",node="n"${more}}`
const lateness = (le: string) => `edgewright_task_wake_latency_seconds_bucket{task="t",le="${le}"}`
const calls = (outcome: string) => `edgewright_workload_calls_total{kind="Machine",name="m",outcome="${outcome}"}`

/** A plant with nothing wrong, although changes wait and a few things fail. */
const healthy = {
  edgewright_operator_leader: steady(1),
  'edgewright_operator_namespace_served{namespace="a"}': steady(1),
  [ofNode('connected')]: steady(1),
  [ofNode('behind')]: steady(0),
  [ofNode('plc_state', ',state="Running"')]: steady(1),
  [ofNode('condition', ',type="RealTime"')]: steady(1),
  [ready('Task', 'Running')]: steady(1),
  [ready('Program', 'AwaitingRollout')]: steady(0),
  [ready('Rollout', 'Progressing')]: steady(0),
  'edgewright_task_cycles_total{task="t"}': rising(6000),
  'edgewright_task_missed_cycles_total{task="t"}': rising(1),
  [lateness('0.0001')]: rising(5990),
  [lateness('0.001')]: rising(5999),
  [lateness('0.01')]: rising(6000),
  [lateness('+Inf')]: rising(6000),
  edgewright_plc_forced_ports: steady(0),
  [calls('Succeeded')]: rising(100),
  [calls('Thrown')]: rising(1),
  'edgewright_logins_total{outcome="granted"}': rising(100),
}

const troubles = {
  EdgewrightNoLeader: { edgewright_operator_leader: steady(0) },
  EdgewrightSiteNotServed: { 'edgewright_operator_namespace_served{namespace="a"}': steady(0) },
  EdgewrightNodeOffline: {
    [ofNode('connected')]: steady(0),
    [ofNode('behind')]: steady(1),
    [ready('App', 'NodeOffline')]: steady(0),
  },
  EdgewrightNodeBehind: { [ofNode('behind')]: steady(1) },
  EdgewrightPlcFaulted: {
    [ofNode('plc_state', ',state="Faulted"')]: steady(1),
    [ready('Program', 'ProgramException')]: steady(0),
  },
  EdgewrightOutputsUnsafe: {
    [ofNode('condition', ',type="OutputsUnsafe"')]: steady(1),
    [ready('IoDevice', 'SafeValueNotDelivered')]: steady(0),
  },
  EdgewrightPlcStopped: { [ofNode('plc_state', ',state="Stopped"')]: steady(1) },
  EdgewrightNodeUnderPressure: { [ofNode('condition', ',type="DiskPressure"')]: steady(1) },
  EdgewrightRolloutRolledBack: { [ready('Rollout', 'RolledBack')]: steady(0) },
  EdgewrightDeviceLinkLost: { [ready('IoDevice', 'LinkLost')]: steady(0) },
  EdgewrightResourceNotReady: { [ready('Machine', 'CompileFailed')]: steady(0) },
  EdgewrightTaskMissesCycles: { 'edgewright_task_missed_cycles_total{task="t"}': rising(60) },
  EdgewrightTaskWakesLate: { [lateness('0.0001')]: rising(5000), [lateness('0.001')]: rising(5500) },
  EdgewrightTaskRunsLong: { 'edgewright_task_threshold_exceeded_total{task="t"}': rising(1) },
  EdgewrightPortsLeftForced: { edgewright_plc_forced_ports: steady(2) },
  EdgewrightWorkloadFailing: { [calls('Thrown')]: rising(50) },
  EdgewrightLoginsRefused: { 'edgewright_logins_total{outcome="refused"}': rising(10) },
}

function firesOnly(alerts: string[], series: Record<string, string>) {
  const expected = alerts.map((name) => ({ labels: `{alertname="${name}"}`, value: 1 }))
  const scenario = {
    interval: '1m',
    input_series: Object.entries({ ...healthy, ...series }).map(([name, values]) => ({ series: name, values })),
    promql_expr_test: [
      { expr: 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: '80m', exp_samples: expected },
    ],
  }
  const folder = temporaryFolder({ 'test.yaml': JSON.stringify({ rule_files: [rulesFile], tests: [scenario] }) })
  return promtool('test', 'rules', join(folder, 'test.yaml'))
}

test('Prometheus accepts the rules, and each has a trouble here', () => {
  expect(promtool('check', 'rules', rulesFile)).toBe('passed')
  const names = parse(readFileSync(rulesFile, 'utf8')).groups.flatMap(({ rules }) => rules.map(({ alert }) => alert))
  expect(names).toEqual(Object.keys(troubles))
})

test('a healthy plant fires nothing', () => expect(firesOnly([], {})).toBe('passed'))

test.each(Object.entries(troubles))('%s fires for its trouble, and no other does', (name, series) =>
  expect(firesOnly([name], series)).toBe('passed'),
)
