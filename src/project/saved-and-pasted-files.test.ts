import { describe, expect, it } from 'vitest'
import { type Files, temporaryFolder } from '../../test/support/command-line.ts'
import { formatDiagnostic } from '../resources/diagnostic.ts'
import { checkProject } from './check.ts'

const head = (kind: string, name = 'p') =>
  `apiVersion: edgewright.io/v1\nkind: ${kind}\nmetadata:\n  name: ${name}\nspec:\n`
const program = (file: string, language?: string) =>
  `${head('Program')}  sourceFrom:\n    file: ${file}\n${language ? `  language: ${language}\n` : ''}`
const inline = (kind: string, code: string, more = '') =>
  `${head(kind)}  source: |\n${code.replace(/^(?=.)/gm, '    ')}${more}`
const task = `${head('Task', 't')}  cycleTime: 10ms\n  programs:\n    - name: P\n      program: p\n`
const st = (comment = '', text = 'a') =>
  `PROGRAM P (* ${comment} *)\nVAR_OUTPUT S : STRING; N : INT; END_VAR\nS := '${text}';\nN := 2 - 1;\nEND_PROGRAM\n`
const ts = (comment = '', text = 'a') => `// ${comment}\nexport function execute(io) {\n  io.S = '${text}'\n}\n`
const withSt = (content: Files[string]) => ({ 'p.yaml': program('p.st', 'st'), 'p.st': content })
const withTs = (content: Files[string]) => ({ 'p.yaml': program('p.ts'), 'p.ts': content })
const bytes = (text: string) => Buffer.from(text, 'latin1')
const utf16 = (text: string) => Buffer.from(text, 'utf16le')
const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (each) => each.codePointAt(0)!).buffer)
const wasm = bytes('\0asm\x01\0\0\0')

async function check(files: Files) {
  const root = temporaryFolder(files)
  const { declared, diagnostics, notes } = await checkProject(['.'], { root })
  const specs: any[] = declared.map(({ object }) => object.spec)
  return { specs, messages: diagnostics.map(formatDiagnostic), notes }
}

describe('a file reads as the clean one does', () => {
  const savings: Record<string, (text: string) => Files[string]> = {
    'a byte-order mark': (text) => `\uFEFF${text}`,
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
    CR: (text) => text.replaceAll('\n', '\r'),
    'mixed line ends': (text) => text.replace('\n', '\r\n').replace(/\n$/, '\r'),
    'UTF-16 LE': (text) => utf16(`\uFEFF${text}`),
    'UTF-16 BE': (text) => utf16(`\uFEFF${text}`).swap16(),
    'UTF-16 LE without a mark': utf16,
    'UTF-16 BE without a mark': (text) => utf16(text).swap16(),
    'UTF-32 LE': (text) => utf32(`\uFEFF${text}`),
    'UTF-32 BE': (text) => utf32(`\uFEFF${text}`).swap32(),
    'UTF-32 LE without a mark': utf32,
    'UTF-32 BE without a mark': (text) => utf32(text).swap32(),
    'Ctrl-Z': (text) => `${text}\x1a`,
    'Ctrl-Z on a line of its own': (text) => `${text}\x1a\r\n`,
    'UTF-16 and a one-byte Ctrl-Z': (text) => Buffer.concat([utf16(`\uFEFF${text}`), bytes('\x1a')]),
    'zeros as padding': (text) => text + '\0'.repeat(40),
  }
  it.each(Object.entries(savings))('with %s', async (_name, save) => {
    const [stText, tsText] = [st('ü', 'Füll € 😀'), ts('ü', 'Füll € 😀')]
    const { specs, messages } = await check({
      'a.YAML': save(`${program('p.ST', 'st')}---\n${program('q.ts').replace('name: p', 'name: q')}`),
      'p.ST': save(stText),
      'q.ts': save(tsText),
    })
    expect([messages, specs.map(({ source }) => source)]).toEqual([[], [stText, tsText]])
  })

  it.each([
    ['Windows-1252 in a comment', withSt(bytes(st('F\xfcllh\xf6he \x96 5 \x80'))), st('Füllhöhe – 5 €')],
    ['Windows-1252 in a comment of TypeScript', withTs(bytes(ts('Gr\xf6\xdfe'))), ts('Größe')],
    ['Windows-1252 in a comment of YAML', { 'p.yaml': bytes(`# F\xfcll\n${inline('Program', ts())}# \x80\n`) }, ts()],
    ['another code page in a comment', withSt(bytes(st('\xcf\xf3\xf1\xea'))), st('Ïóñê')],
    ['backslashes in its path', { 'p.yaml': program('.\\code\\p.st', 'st'), 'code/p.st': st() }, st()],
    ['a backslash in its name', { 'p.yaml': program('a\\p.st', 'st'), 'a\\p.st': st('1'), 'a/p.st': st('2') }, st('1')],
    ['odd spaces between words', withSt(`\f${st()}\uFEFF\u00a0\u2003`), `\f${st()}\uFEFF\u00a0\u2003`],
    ['typography in a string', withSt(st('“a”', '–\u00a0“\u200b”')), st('“a”', '–\u00a0“\u200b”')],
    [
      'no-break spaces in a block of code',
      { 'p.yaml': inline('Program', st().replace('N :=', '\u00a0\u00a0N :='), '  language: st\n') },
      st().replace('N :=', '\u00a0\u00a0N :='),
    ],
    [
      'backup and lock files beside it',
      {
        ...withSt(st()),
        ...Object.fromEntries(
          ['~$p.yaml', '.#p.yaml', '._p.yaml', '#p.yaml#', 'p.yaml~', 'p.yaml.bak', 'p.yaml.orig', '.p.yaml.swp'].map(
            (name) => [name, '\x05\0\0{'],
          ),
        ),
      },
      st(),
    ],
  ])('with %s', async (_name, files, source) => {
    expect(await check(files)).toMatchObject({ messages: [], notes: [], specs: [{ source }] })
  })

  it('when files with byte-order marks were joined', async () => {
    const json = (name: string) => `\uFEFF{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "${name}"}\n}`
    const { specs, messages } = await check({
      'a.yaml': `\uFEFF${inline('Program', ts())}---\n# Source: task.yaml\n\uFEFF${task}`,
      'b.json': `${json('a')}\r\n${json('b')}${json('c')}`,
    })
    expect([messages, specs.length]).toEqual([[], 5])
  })

  it('and typography stays what it is in quotes, blocks, comments and sentences', async () => {
    const root = temporaryFolder({
      'a.yaml': `# – “a”\u00a0\napiVersion: v1\nkind: ConfigMap\nmetadata: { name: a }\ndata:\n  a: "\u00a0“b”\n    – c"\n  b: |\n    \`\`\`\n    – “x”:\u00a0\n  c: 5\u00a0bar – it’s “high”, “very” 👩‍🔧\n`,
    })
    const { declared, diagnostics } = await checkProject([root])
    expect(diagnostics).toEqual([])
    expect(declared[0].object.data).toEqual({
      a: '\u00a0“b” – c',
      b: '```\n– “x”:\u00a0\n',
      c: '5\u00a0bar – it’s “high”, “very” 👩‍🔧',
    })
  })
})

describe('Windows-1252 outside comments is read with a warning', () => {
  const [saved, meant] = ['\xe4\xf6\xfc\xdf 5 \x80 \x84a\x93 \x96 20 \xb0C', 'äöüß 5 € „a“ – 20 °C']
  it.each([
    ['p.st:3:7', withSt(bytes(st('\xfc', saved))), st('ü', meant)],
    ['p.ts:3:11', withTs(bytes(ts('', saved))), ts('', meant)],
    ['p.st:3:13', withSt(bytes(st('', '// (* \x80'))), st('', '// (* €')],
    ['p.yaml:8:7', { 'p.yaml': bytes(inline('Program', `/*\n# \x80\n*/\n${ts()}`)) }, `/*\n# €\n*/\n${ts()}`],
    ['p.yaml:9:15', { 'p.yaml': bytes(inline('Program', ts('', saved))) }, ts('', meant)],
  ])('at %s', async (place, files, source) => {
    expect(await check(files)).toMatchObject({
      specs: [{ source }],
      messages: [expect.stringMatching(`^${place}: warning: .*read as Windows-1252.*save the file as UTF-8`)],
    })
  })
})

it.each([
  ['Windows-1252 in a comment', bytes(st('\xfc')), []],
  ['UTF-16', utf16(`\uFEFF${st('ü')}`), []],
  ['Ctrl-Z', bytes(`${st()}\x1a`), []],
  ['Windows-1252 in a string', bytes(st('', '\x80')), [/warning: .*read as Windows-1252/]],
  ['another code page in a string', bytes(st('', '\xcf\xf3\xf1\xea')), [/warning: .*neither UTF-8 nor Windows-1252/]],
])('code in a ConfigMap compiles with %s', async (_name, content, expected) => {
  const { messages } = await check({
    'p.yaml': `${head('Program')}  language: st\n  sourceFrom: { configMapKeyRef: { name: code, key: p } }\n`,
    'c.yaml': `apiVersion: v1\nkind: ConfigMap\nmetadata: { name: code }\nbinaryData: { p: ${content.toString('base64')} }\n`,
  })
  expect(messages).toEqual(expected.map((each) => expect.stringMatching(each)))
})

describe('an error names its place, its cause and the fix', () => {
  const yaml = (from: string, to: string) => ({ 'p.yaml': inline('Program', ts()), 't.yaml': task.replace(from, to) })
  const lfs = 'version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n'
  const conflict = '<<<<<<< HEAD\nN := 1;\n=======\nN := 2;\n>>>>>>> main\n'
  it.each<[string, Files, string]>([
    [
      't.yaml:1:12',
      yaml('apiVersion: ', 'apiVersion:\u00a0'),
      'U+00A0 is a no-break space; replace it with a plain space',
    ],
    ['t.yaml:2:6', yaml('kind: ', 'kind:\u00a0'), 'U+00A0 is a no-break space'],
    ['t.yaml:5:1', yaml('spec:', '\u00a0\nspec:'), 'U+00A0 is a no-break space'],
    ['t.yaml:8:6', yaml('- name', '-\u202fname'), 'U+202F is a no-break space'],
    ['t.yaml:6:1', yaml('  cycleTime', '\u3000cycleTime'), 'U+3000 is a typographic space'],
    ['t.yaml:6:3', yaml('cycleTime', 'cycleTime\u200b'), 'U+200B is a zero-width space'],
    ['t.yaml:6:3', yaml('10ms', '“10ms”'), 'U+201C is a typographic quote; replace it with a straight quote (")'],
    ['t.yaml:8:5', yaml('- name', '– name'), 'U+2013 is a typographic dash; replace it with "-"'],
    ['t.yaml:4:3', yaml('name: t', 'name: t–1'), 'U+2013 is a typographic dash'],
    ['t.yaml:1:1', yaml('', '—\n'), 'U+2014 is a typographic dash'],
    ['t.yaml:2:5', yaml('kind: ', 'kind：'), 'U+FF1A is a full-width character'],
    ['t.yaml:5:1', yaml('spec', '\f\nspec'), 'U+000C, a form feed, as text; remove it'],
    [
      't.yaml:1:1',
      yaml(task, `\`\`\`yaml\n${task}\`\`\`\n`),
      'Markdown code fence, which was pasted with the text; remove it',
    ],
    ['t.yaml:10:1', yaml(task, `${task}\`\`\``), 'Markdown code fence'],
    ['t.yaml:2:11', yaml('', 'Copy code\n'), 'make this line and those above it "key: value" or a comment'],
    ['t.yaml:1:1', yaml(task, '{\\rtf1\\ansi apiVersion: v1\\par}'), 'Rich Text (RTF)'],
    ['t.yaml:1:1', yaml(task, '\n<!DOCTYPE html>\n<html>'), 'a web page; download the raw file'],
    ['t.yaml:1:1', yaml(task, 'PK\x03\x04\x14\0'), 'an Office document'],
    ['t.yaml:1:1', yaml(task, lfs), 'a Git LFS pointer'],
    ['t.yaml:1:1', yaml(task, '\0'.repeat(300)), 'only zero bytes from here on, as after a crash'],
    [`t.yaml:10:${513 - task.length}`, yaml(task, `${task}#`.padEnd(512) + '\0'.repeat(99)), 'as after a crash'],
    [
      't.yaml:10:2',
      { 't.yaml': Buffer.concat([bytes(task), utf16('# more\r\n')]) },
      'mixes UTF-16 with another encoding',
    ],
    ['p.st:1:1', withSt(lfs), 'a Git LFS pointer'],
    ['p.st:3:7', withSt(bytes(st('', '\xcf\xf3\xf1\xea'))), 'neither UTF-8 nor Windows-1252'],
    ['p.st:3:9', withSt(bytes(st('', 'ma\xb3y'))), 'neither UTF-8 nor Windows-1252'],
    ['p.st:3:9', withSt(bytes(st('', 'Gr\x94sse'))), 'neither UTF-8 nor Windows-1252'],
    ['p.st:3:8', withSt(bytes(st('\xfc', 'F\xc3\xbcll'))), 'the file mixes encodings'],
    [
      'p.st:3:6',
      withSt(st().replace("'a'", '‘a’')),
      "U+2018 is a typographic quote; replace it with a straight quote (')",
    ],
    ['p.st:3:8', withSt(st().replace("a'", 'a’')), 'U+2019 is a typographic quote'],
    ['p.st:4:8', withSt(st().replace('-', '–')), 'U+2013 is a typographic dash'],
    ['p.st:4:2', withSt(st().replace('N :=', 'N\u200b :=')), 'U+200B is a zero-width space'],
    ['p.st:4:1', withSt(st().replace('N := 2 - 1;\n', conflict)), 'the marker of a merge conflict'],
    ['p.st:1:1', withSt(`\`\`\`st\n${st()}\`\`\`\n`), 'Markdown code fence'],
    ['p.ts:1:1', withTs(`\`\`\`ts\n${ts()}\`\`\`\n`), 'Markdown code fence'],
    ['p.ts:3:10', withTs(ts().replace("'a'", '“a”')), 'U+201C is a typographic quote'],
    ['p.ts:5:1', withTs(`${ts()}<<<<<<< HEAD\n`), 'the marker of a merge conflict'],
    ['p.yaml:7:12', { 'p.yaml': inline('Machine', 'let a =–1\n') }, 'U+2013 is a typographic dash'],
    ['p.yaml:7:5', { 'p.yaml': program('p.st', 'st'), 'p.st.txt': st() }, 'there is "p.st.txt", so rename that'],
    ['p.yaml:7:5', { 'p.yaml': program('code/p.st', 'st'), 'Code/P.ST': st() }, 'there is "Code/P.ST"'],
    ['p.yaml:7:5', { 'p.yaml': program('"code\\batch.st"', 'st') }, 'in double quotes a backslash starts an escape'],
    [
      'p.yaml:5:1',
      { 'p.yaml': program('p.ST'), 'p.ST': st() },
      'the source is Structured Text, but the language is typescript, the default; set "language: st"',
    ],
    ['p.yaml:5:1', { 'p.yaml': inline('Program', st().toLowerCase()) }, 'set "language: st"'],
    ['p.yaml:5:1', { 'p.yaml': program('p.wasm'), 'p.wasm': wasm }, 'set "language: wasm"'],
    ['p.yaml:8:3', withSt(wasm), 'set "language: wasm"'],
    ['p.yaml:8:3', withSt(ts()), 'the source is TypeScript, but the language is st; set "language: typescript"'],
    ['p.yaml:6:3', { 'p.yaml': inline('Machine', st()) }, 'runs only in a Program with "language: st"'],
  ])('case %#, at %s', async (place, files, cause) => {
    const errors = (await check(files)).messages.filter((message) => message.includes(': error: '))
    expect(errors.find((error) => error.startsWith(`${place}: `)) ?? errors.join('\n')).toMatch(
      new RegExp(`^${place}: .*${RegExp.escape(cause)}`),
    )
  })

  it('blames no connector for a missing language', async () => {
    const wires = `${head('PortConnection')}  connectors: [{ startPort: P.N, endPort: P.M }]\n`
    const source = st().replace('END_VAR', 'END_VAR VAR_INPUT M : INT; END_VAR')
    const { messages } = await check({ 'p.yaml': program('p.st'), 'p.st': source, 't.yaml': task, 'w.yaml': wires })
    expect(messages).toEqual([expect.stringContaining('set "language: st"')])
  })

  it('keeps the error of TypeScript that only quotes Structured Text', async () => {
    const { messages } = await check(withTs(`/*\n${st()}*/\n${ts()}let = = 1\n`))
    expect(messages).toEqual([expect.stringMatching(/^p.ts:12:\d+: .*Unexpected "="/)])
  })
})

it('warns of typographic quotes that become part of a value', async () => {
  const { messages } = await check({
    's.yaml': 'apiVersion: v1\nkind: Secret\nmetadata: { name: a }\nstringData:\n  pin: “1234”\n',
  })
  expect(messages).toEqual([
    expect.stringMatching(/^s.yaml:5:8: warning: the character U\+201C is a typographic quote\D*$/),
  ])
})

it('warns of a fence that JavaScript takes for template strings', async () => {
  const { messages } = await check({ 'm.yaml': inline('Machine', '```ts\nconsole.log(1)\n```\n') })
  expect(messages).toEqual([expect.stringMatching(/^m.yaml:7:5: warning: .*Markdown code fence/)])
})

it('says why it passes over a manifest that Notepad has named', async () => {
  expect(await check({ 't.yaml.txt': task, 'notes.txt': '' })).toMatchObject({
    specs: [],
    notes: [{ location: { file: 't.yaml.txt' }, message: expect.stringContaining('save it as t.yaml') }],
  })
})

describe('in the folder of an App', () => {
  const app = (files: Files) => check({ 'a.yaml': `${head('App')}  bundle: { path: app }\n`, ...files })
  const manifest = '{\n"name": "a",\n"version": "1.0.0",\n"scripts": { "install": "i.js" }\n}'

  it('reads UTF-16, and Windows-1252 in a comment', async () => {
    const files = { 'app/manifest.json': utf16(`\uFEFF${manifest}`), 'app/i.js': bytes('// \xfc\r\nreturn 1\r\n') }
    expect((await app(files)).messages).toEqual([])
  })

  it('names a typographic quote in JSON', async () => {
    const { messages } = await app({ 'app/manifest.json': manifest.replace('"a"', '“a”') })
    expect(messages).toEqual([expect.stringMatching(/manifest.json:2:9: .*U\+201C is a typographic quote/)])
  })

  it('warns of a script that Linux cannot start', async () => {
    const { messages } = await app({ 'app/manifest.json': manifest, 'app/i.js': '', 'app/run.sh': '#!/bin/sh\r\n' })
    expect(messages).toEqual([expect.stringMatching(/^app\/run.sh:1:1: warning: .*save it with LF/)])
  })
})
