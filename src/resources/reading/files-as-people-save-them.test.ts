import * as fc from 'fast-check'
import { CORE_SCHEMA, load, YAML11_SCHEMA } from 'js-yaml'
import { describe, expect, it } from 'vitest'
import { formatDiagnostic } from '../diagnostic.ts'
import { formatYaml } from '../yaml-output.ts'
import { decodeWithWarning } from './decode-text.ts'
import { readDocuments } from './yaml-document.ts'

const parsed = (content: string | Buffer) => readDocuments('f.yaml', Buffer.from(content))
const refusals = (text: string) => parsed(text).diagnostics.map(formatDiagnostic)
function values(content: string | Buffer) {
  const { documents, diagnostics } = parsed(content)
  expect(diagnostics).toEqual([])
  return documents.map((document) => document.toValue())
}

describe('a value without quotes means what it does to kubectl', () => {
  const meanings = {
    yes: true,
    On: true,
    y: true,
    NO: false,
    off: false,
    yEs: 'yEs',
    '~': null,
    '0755': 493,
    '0o17': 15,
    '089': 89,
    '0x1F': 31,
    '0b101': 5,
    '1_000': 1000,
    '-0': 0,
    '1e3': 1000,
    '0E68': 0,
    '.5': 0.5,
    '1.10': 1.1,
    '1.0.0': '1.0.0',
    '10ms': '10ms',
    '12:30': '12:30',
    '2024-01-02': '2024-01-02',
    '!!str 0755': '0755',
    '"on"': 'on',
  }
  it.each(Object.entries(meanings))('%s', (text, value) => expect(values(`a: ${text}`)).toEqual([{ a: value }]))
})

it('expands anchors and merge keys, and shares nothing between the copies', () => {
  const [value]: any[] = values('a: &a {p: 1, q: [2]}\nb: &b {p: 3, r: 4}\nc:\n  <<: [*a, *b]\n  r: 5\n')
  expect(value.c).toEqual({ p: 1, q: [2], r: 5 })
  expect(value.c.q).not.toBe(value.a.q)
})

it('passes over empty documents, and reads JSON with tabs and in a stream', () => {
  expect(values('---\n# nothing\n--- # here\na: 1\n...\n---\n---\nb: 2\n---')).toEqual([{ a: 1 }, { b: 2 }])
  expect(values('{\n\t"a": "\\ud83d\\ude00\\/"\n}\n{"b":[1,\n2]}')).toEqual([{ a: '😀/' }, { b: [1, 2] }])
})

it('takes brackets and quotes that go on in any column', () => {
  expect(values('a:\n  b: [\n    1,\n  ]\n  c: "one\ntwo"\nd: {\n}\n')).toEqual([
    { a: { b: [1], c: 'one two' }, d: {} },
  ])
})

it('keeps __proto__ as a key like any other', () => {
  expect(JSON.stringify(values('__proto__: {a: 1}'))).toBe('[{"__proto__":{"a":1}}]')
})

describe('encodings and line ends', () => {
  const clean = 'name: Füllstand 😀\nsource: |\n  one\n  two\n---\nb: 2\n'
  const utf16 = (text: string) => Buffer.from(text, 'utf16le')
  it.each(
    Object.entries({
      'byte-order mark': `\uFEFF${clean}`,
      'byte-order marks of joined files': `\uFEFF${clean.replace('---\n', '---\n\uFEFF')}`,
      CRLF: clean.replaceAll('\n', '\r\n'),
      CR: clean.replaceAll('\n', '\r'),
      'UTF-16 as PowerShell writes it': utf16(`\uFEFF${clean.replaceAll('\n', '\r\n')}`),
      'UTF-16 big-endian': utf16(`\uFEFF${clean}`).swap16(),
      'UTF-16 without a mark': utf16(clean),
    }),
  )('%s', (_name, content) =>
    expect(values(content)).toEqual([{ name: 'Füllstand 😀', source: 'one\ntwo\n' }, { b: 2 }]),
  )

  it('reads Windows-1252 beside a string of many megabytes', () => {
    const bytes = Buffer.from(`a: F\xfcll\nb: "${'x'.repeat(15_000_000)}"`, 'latin1')
    expect(decodeWithWarning('f.yaml', bytes, 'yaml').source.text.slice(0, 7)).toBe('a: Füll')
  })

  it('refuses a code page other than Windows-1252 at the character, and does not guess', () => {
    expect(() => parsed(Buffer.from('a: 1\nb: F\x81ll', 'latin1'))).toThrow(
      expect.objectContaining({
        location: { file: 'f.yaml', line: 2, column: 5 },
        message: expect.stringContaining('save the file as UTF-8'),
      }),
    )
  })
})

it.each([
  ['a: 1\na: 2', '2:1: error: the key "a" appears twice'],
  ['x: 1\ny: 2', '2:1: error: kubectl does not read the key y as text; write it as "y"'],
  ['a: &a {p: 1}\nb:\n  p: 2\n  <<: *a', '4:3: error: "<<" would replace "p" for kubectl'],
  ['a: 9223372036854775807', '1:4: error: JSON cannot hold this number exactly; put it in quotes'],
  ['a: .inf', '1:4: error: JSON cannot hold'],
  ['a: !include b', '1:4: error: this tag is not supported'],
  ['a: *.Level', '1:4: error: this alias has no finished anchor'],
  ['a: &a [*a]', '1:8: error: this alias has no finished anchor'],
  ['a: {{ name }}', '1:5: error: a key must be text'],
  ['a: 1\n...\nb: 2', '3:1: error: kubectl drops what follows'],
  ['a: 1\n--- {b: 2}', '2:4: error: kubectl takes nothing but a comment'],
  [
    'a:\n\tb: 1',
    '2:1: error: this is not valid YAML: tab characters must not be used in indentation; indent with spaces',
  ],
  ['a:\n\u00a0\u00a0b: 1', '2:1: error: the character U+00A0 is a no-break space'],
  ['a: x\u2028y', '1:5: error: kubectl does not read U+2028 as text'],
  ['a: [b:, c]', '1:6: error: kubectl reads this ":" as text'],
  ['a: {url: http://x?y}', '1:10: error: kubectl takes no "?" inside brackets'],
  ['a: |\n  \tb', '2:1: error: kubectl takes no tab'],
  ['a: &b.c 1', '1:5: error: kubectl takes only letters'],
  ['a: [1, 2\nb: 3\nc: 4', '2:1: error: a bracket or quote before this line is still open'],
  ['a: 1\n<<<<<<< HEAD\nb: 2', '2:1: error: this is the marker of a merge conflict'],
])('refuses %j with its place', (text, expected) => {
  expect(refusals(text)).toEqual([expect.stringContaining(`f.yaml:${expected}`)])
})

it('reports each broken document, and still reads the others', () => {
  const { documents, diagnostics } = parsed('a: b: c\n---\nb: 1\n---\nc: "\n')
  expect(documents.map((document) => document.toValue())).toEqual([{ b: 1 }])
  expect(diagnostics.map(({ location }) => location?.line)).toEqual([1, 5])
})

describe('limits', () => {
  const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth)
  it('takes 64 levels and no more, also through aliases', () => {
    expect(values(nested(64))).toHaveLength(1)
    for (const text of [nested(65), nested(100_000), `- &a ${nested(40)}\n- ${'['.repeat(40)}*a${']'.repeat(40)}`]) {
      expect(refusals(text)).toEqual([expect.stringContaining('nested more than 64 deep')])
    }
  })

  it('takes a string of millions of escapes beside a typographic character', () => {
    expect(values(`# –\na: "${'\\n'.repeat(4e6)}"`)).toEqual([{ a: '\n'.repeat(4e6) }])
  })

  it('refuses aliases that multiply, before it expands them', () => {
    const levels = Array.from(
      { length: 30 },
      (_, level) => `k${level + 1}: &k${level + 1} [${`*k${level}, `.repeat(9)}]`,
    )
    expect(refusals(['k0: &k0 lol', ...levels].join('\n'))).toEqual([
      expect.stringContaining('aliases add more than 8 MiB'),
    ])
  })
})

it.each([
  ['a literal block', 'x: 0\ns: |\n    one\n\n    two HERE\n', { line: 3, column: 5 }, [5, 9]],
  ['a folded block', 's: >\n  one\n  two HERE\n', { line: 1, column: 9 }, [3, 7]],
  ['double quotes', 's: "one\\n\\"t\\" HERE"', { line: 2, column: 5 }, [1, 16]],
  ['single quotes', "s: 'it''s HERE'", { line: 1, column: 6 }, [1, 11]],
  ['an alias', 'x: &x |\n  one HERE\ns: *x', { line: 1, column: 5 }, [2, 7]],
])('finds a place in code that is written as %s', (_style, text, position, [line, column]) => {
  expect(parsed(text).documents[0].locate(['s'], position)).toEqual({ file: 'f.yaml', line, column })
  expect(text.split('\n')[line - 1].slice(column - 1)).toMatch(/^HERE/)
})

it('writes text that reads back the same for kubectl, under YAML 1.1 and under 1.2', async () => {
  const tricky = fc.oneof(
    fc.constantFrom(
      'yes',
      'no',
      'on',
      'off',
      'y',
      'N',
      '0644',
      '0o7',
      '1_0',
      '1e3',
      '12:30',
      '~',
      '',
      '<<',
      '---',
      '2024-01-02',
    ),
    fc.string({ unit: fc.constantFrom(...'019_.+-exXoObB:'.split('')), maxLength: 5 }),
    fc.string({ unit: fc.constantFrom(...'a #:-\n\r\t"\'\u0085\u2028\u00a0\uFEFF'.split('')), maxLength: 8 }),
  )
  const readsBack = fc.property(tricky, tricky, (key, text) => {
    const value = { a: { [key]: text }, b: [text] }
    const written = formatYaml(value)
    expect(values(written)).toEqual([value])
    expect(load(written, { schema: YAML11_SCHEMA })).toEqual(value)
    expect(load(written, { schema: CORE_SCHEMA })).toEqual(value)
  })
  await fc.assert(readsBack, { seed: 1, numRuns: 1500 })
})
