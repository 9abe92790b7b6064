import { expect, it } from 'vitest'
import { readXml } from './read-xml.ts'
import { element, formatXml } from './write-xml.ts'

const read = (text: string | Buffer) => readXml('f.config', Buffer.from(text))

it.each(['01', '0E68', '0x1F', '1.10', 'true', ' a  b ', '&lt;', `<"it's" & ü>`, 'one\ntwo\t'])(
  'keeps %j exactly',
  (text) => {
    const root = read(formatXml(element('Root', { value: text }, [element('Child', {}, text)])))
    expect(root.attribute('value')).toBe(text)
    expect(root.first('Child').text()).toBe(text.trim())
  },
)

it.each([
  ['UTF-16', Buffer.from('\uFEFF<?xml version="1.0" encoding="utf-16"?>\r\n<a b="Füll"/>', 'utf16le')],
  ['a declared code page', Buffer.from('<?xml version="1.0" encoding="windows-1252"?><a b="Füll"/>', 'latin1')],
  ['a code page in a comment', Buffer.from('<!-- Füll --><a b="F&#252;ll"/>', 'latin1')],
  ['Ctrl-Z at the end', '<a b="Füll"/>\r\n\x1a'],
  ['UTF-8 that claims to be UTF-16', '<?xml version="1.0" encoding="utf-16"?><a b="Füll"/>'],
  ['a blank line before the declaration', '\n<?xml version="1.0"?><a b="F&#252;ll"/>'],
  ['a namespace prefix', '<p:a xmlns:p="urn:x" b=\'Füll\'/>'],
])('reads %s', (_name, content) => {
  expect([read(content).name, read(content).attribute('b')]).toEqual(['a', 'Füll'])
})

it.each([
  ['<a>\n<!-- one -- two -->\n</a>', 2, 'a comment must not contain "--"'],
  ['<a>\n<b c="<name>"/></a>', 2, 'an attribute value must not contain "<"'],
  ['<?xml version="1.0"?>\n', 1, 'there is no root element'],
  ['<a>\n\n<b></a>', 3, "Expected closing tag 'b'"],
  ['<a\nb="x&y"/>', 2, 'write "&amp;"'],
  ['<a>\n<<<<<<< HEAD\n</a>', 2, 'the marker of a merge conflict'],
  ['<a>\n<b c=“d”/></a>', 2, 'typographic quote'],
  [Buffer.from('<a>\n<b c="ü"/></a>', 'latin1'), 2, 'save the file as UTF-8'],
  ['<a/>\n<b/>', 2, 'root'],
  ['\n<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', 2, 'a DOCTYPE is not read'],
  ['<a>'.repeat(5000) + '</a>'.repeat(5000), 1, 'nested'],
])('refuses malformed file %# with line and cause', (text, line, cause) => {
  expect(() => read(text)).toThrow(
    expect.objectContaining({ message: expect.stringContaining(cause), location: expect.objectContaining({ line }) }),
  )
})

it('reads the euro sign of a declared Windows-1252', () => {
  const content = Buffer.from('<?xml version="1.0" encoding="windows-1252"?><a b="\x80"/>', 'latin1')
  expect(read(content).attribute('b')).toBe('€')
})

it('lists what nobody took, by line, without its values', () => {
  const root = read('<a xmlns="urn:x">\n<b kept="1"\n   password="hunter2"/>\n<c name="n"><d/></c>\n<Lists/></a>')
  root.first('b').attribute('kept')
  expect(root.remarks().map(({ location, message }) => `${location.line} ${message.split(':')[0]}`)).toEqual([
    '3 left out password of <b>',
    '4 left out <c name="n">',
  ])
})
