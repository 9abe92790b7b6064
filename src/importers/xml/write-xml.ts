import { XMLBuilder } from 'fast-xml-parser'

export type Attributes = Record<string, string | number | boolean | undefined>

/** An element in the form that the library's builder takes. */
export type XmlNode = Record<string, unknown>

const builder = new XMLBuilder({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: '',
  format: true,
  suppressEmptyNode: true,
  suppressBooleanAttributes: false,
  // The library leaves line breaks and tabs in attributes as they are, and readers turn those into spaces.
  processEntities: false,
})
const entities: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;' }

function escaped(text: string): string {
  return text.replace(/[<>&"\t\n\r]/g, (character) => entities[character] ?? `&#${character.charCodeAt(0)};`)
}

/** Attributes and children that are `undefined` are left out. */
export function element(
  name: string,
  attributes: Attributes = {},
  content: (XmlNode | undefined)[] | string = [],
): XmlNode {
  const written = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, escaped(String(value))] as const],
  )
  return {
    [name]: typeof content === 'string' ? [{ '#text': escaped(content) }] : content.filter(Boolean),
    ':@': Object.fromEntries(written),
  }
}

export function formatXml(root: XmlNode): string {
  return `<?xml version="1.0" encoding="utf-8"?>\n${builder.build([root]).trim()}\n`
}
