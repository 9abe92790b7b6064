import { checkProject } from '../../src/project/check.ts'
import { formatPath } from '../../src/resources/diagnostic.ts'
import { temporaryFolder } from './command-line.ts'

/** The errors that `validate` finds in IoDevices with these specs, each as `field: message`. */
export const deviceMistakes = (...specs: string[]) => findings('error', specs)
export const deviceWarnings = (...specs: string[]) => findings('warning', specs)

async function findings(wanted: 'error' | 'warning', specs: string[]) {
  const devices = specs.map(
    (spec, index) =>
      `{ apiVersion: edgewright.io/v1, kind: IoDevice, metadata: { name: d${index} }, spec: { ${spec} } }\n`,
  )
  const { diagnostics } = await checkProject([temporaryFolder({ 'io.yaml': devices.join('---\n') })])
  const found = diagnostics.filter(({ severity }) => severity === wanted)
  return found.map(({ path = [], message }) => `${formatPath(path)}: ${message}`).join('\n')
}

export const channels = (...fields: string[]) =>
  `channels: [${fields.map((each, index) => `{ name: C${index}, ${each} }`).join()}]`
