import { expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../../../test/support/command-line.ts'
import { execute, program, resource, task } from '../../../test/support/control-project.ts'

const mistakes: [object, string][] = [
  [{ url: 'mqtt://anna:hush@127.0.0.1' }, 'spec.url: a URL must not hold a login'],
  [{ variables: ['Tank.Levle'] }, 'spec.variables[0]: there is no port "Tank.Levle"'],
  [{ variables: ['Tnak.*'] }, 'spec.variables[0]: no port matches "Tnak.*"'],
  [{ variables: ['Tank.*'] }, 'spec.variables: a publisher has at most 20,000 variables'],
  [{ writable: ['Tank'] }, 'spec.writable[0]: there is no port "Tank"'],
  [{ alarms: false }, 'spec.variables: there is nothing to publish'],
  [{ deadbands: [{ variable: 'Tank.Level', deadband: 1 }] }, 'spec.deadbands[0]: no published variable matches'],
  [{ interval: '1ms' }, 'spec.interval: 1ms is out of range'],
  [{ topic: 'plant/#' }, 'spec.topic: the wildcards + and # cannot be used'],
  [{ sparkplug: { group: 'a/b' } }, 'spec.sparkplug.group: a Sparkplug id cannot hold'],
  [{ sparkplug: { group: 'north' } }, 'spec.sparkplug: MqttPublisher/first has the same at this broker'],
  [{ sparkplug: { group: 'south' }, topic: 'plant' }, 'set only one of topic and sparkplug'],
]

test('validate names the field and the remedy of each mistake', async () => {
  const publisher = (name: string, spec: object) =>
    resource('MqttPublisher', name, { url: 'mqtt://127.0.0.1', ...spec })
  const folder = temporaryFolder({
    'plant.yaml':
      program('tank', { Level: 'out INT', Grid: 'out ARRAY[0..20000] OF ARRAY[0..1] OF BOOL' }, execute('')) +
      task('main', { Tank: 'tank' }) +
      publisher('first', { sparkplug: { group: 'north' }, variables: ['Tank.Grid[1,1]'] }) +
      mistakes.map(([spec], index) => publisher(`wrong-${index}`, spec)).join(''),
  })
  const { code, stdout, stderr } = await edgewright(['validate', folder])
  expect(code).toBe(1)
  for (const [, message] of mistakes) expect(stdout + stderr).toContain(message)
})
