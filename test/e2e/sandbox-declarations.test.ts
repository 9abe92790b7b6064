import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { repository, temporaryFolder } from '../support/command-line.ts'

test.each([
  [
    'machine',
    `route('POST', 'a/:id', async (req) => new RouteResult(await sharp(req.context, req.body).grayscale().toBlob()))
     bootstrap(() => cron.addJob('a', '* * * * *', () => database.query('SELECT ?', [variables.a])))`,
    `fetch('http://localhost/a')`,
  ],
  [
    'function',
    `response.status(201).json({ size: $input.files[0].size, level: await plc.read('A.B') })
     const isLive = (await plc.read<number>('A.B', { quality: true })).quality === 'good'`,
    `response.status('201')`,
  ],
  [
    'component',
    `console.log((await new ($sdk.version('0.9').Component)('a').find({ $adv: $input })).models, $config.a)`,
    `response.json({})`,
  ],
  ['script', `await http.post('https://example.com', { version: $input.version })`, `$sdk.version('2')`],
])('the declarations for a %s accept good code and mark a mistake', (name, good, bad) => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    lib: ['es2024'],
    types: [],
    module: 'esnext',
    moduleDetection: 'force',
  }
  const folder = temporaryFolder({
    'tsconfig.json': JSON.stringify({
      compilerOptions,
      files: [join(repository, `types/${name}.d.ts`), 'good.ts', 'bad.ts'],
    }),
    'good.ts': good,
    'bad.ts': bad,
  })
  const { stdout } = spawnSync(process.execPath, [join(repository, 'node_modules/.bin/tsc')], {
    cwd: folder,
    encoding: 'utf8',
  })
  expect(stdout.match(/^[^\s(]+(?=\()/gm)).toEqual(['bad.ts'])
})
