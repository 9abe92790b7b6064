import { XMLParser, XMLValidator } from 'fast-xml-parser'
import { errorMessage } from '../../resources/error-message.ts'
import { decodeText } from '../../resources/reading/decode-text.ts'
import { readingLimits } from '../../resources/reading/limits.ts'
import {
  anyLookalike,
  conflictMarker,
  conflictMessage,
  describeCharacter,
} from '../../resources/reading/pasted-text.ts'
import { startOf, UnreadableError, type SourceText } from '../../resources/reading/source-text.ts'
import { XmlElement } from './element.ts'

type ParsedNode = Record<string | symbol, unknown>

const parser = new XMLParser({
  preserveOrder: true,
  captureMetaData: true,
  ignoreAttributes: false,
  attributeNamePrefix: '',
  ignoreDeclaration: true,
  ignorePiTags: true,
  cdataPropName: '#cdata',
  maxNestedTags: readingLimits.nesting,
  // Left on, these would turn the name 01 into 1, and the password 0E68 into 0.
  parseTagValue: false,
  parseAttributeValue: false,
  trimValues: false,
  processEntities: false,
})
const metadata = XMLParser.getMetaDataSymbol() as symbol
const entities: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" }
const reference = /&(?:#x([\da-fA-F]{1,5})|#(\d{1,6})|(lt|gt|amp|quot|apos));/g
const unknownReference = /&(?!(#x[\da-fA-F]{1,5}|#\d{1,6}|lt|gt|amp|quot|apos);)/
const markup =
  /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<\?[^]*?(?:\?>|$)|<!|<(?:[^<>"']|"[^"]*"|'[^']*')*>?|[^<]+/g

function unescaped(text: string): string {
  return text.replace(reference, (_all, hex?: string, decimal?: string, name?: string) =>
    name ? (entities[name] ?? '') : String.fromCodePoint(hex ? Number.parseInt(hex, 16) : Number(decimal)),
  )
}

function declaredEncoding(file: string, bytes: Buffer): string | undefined {
  const [, label] = /^<\?xml[^>]*encoding\s*=\s*["']([^"']+)/.exec(bytes.toString('latin1', 0, 200)) ?? []
  // A declaration that can be read byte by byte is not in UTF-16, whatever it says.
  if (!label || /^utf-?(8|16)/i.test(label)) return undefined
  try {
    return new TextDecoder(label).encoding
  } catch {
    throw new UnreadableError(`the encoding "${label}" is unknown; save the file as UTF-8`, startOf(file))
  }
}

/** What XML forbids and the library's validator lets through, or words badly. */
function refuseMalformedMarkup(source: SourceText): void {
  let hasElement = false
  for (const { 0: piece, index } of source.text.matchAll(markup)) {
    const refuse = (at: number, cause: string): void => {
      if (at >= 0) throw source.errorAt(index + at, `this is not well-formed XML: ${cause}`)
    }
    if (piece === '<' && conflictMarker.test(source.text.slice(index, index + 8)))
      throw source.errorAt(index, conflictMessage)
    if (piece.startsWith('<!--')) {
      refuse(piece.endsWith('-->') ? -1 : 0, 'a comment is not closed; end it with "-->"')
      const hyphens = piece.slice(0, -2).indexOf('--', 4)
      refuse(hyphens, 'a comment must not contain "--"; remove the extra hyphens')
    } else if (piece === '<!') throw source.errorAt(index, 'a DOCTYPE is not read; remove it')
    else if (!/^<[!?]/.test(piece)) {
      hasElement ||= piece.startsWith('<')
      refuse(piece.indexOf('<', 1), 'an attribute value must not contain "<"; replace the placeholder, or write "&lt;"')
      refuse(piece.search(unknownReference), '"&" must begin a reference; write "&amp;"')
    }
  }
  if (!hasElement)
    throw source.errorAt(source.text.trimEnd().length, 'this is not well-formed XML: there is no root element')
}

function elementsOf(nodes: ParsedNode[], source: SourceText): XmlElement[] {
  return nodes.flatMap((node) => {
    const tag = Object.keys(node).find((key) => key !== ':@') ?? '#'
    if (tag.startsWith('#')) return []
    const content = node[tag] as ParsedNode[]
    const attributes = Object.entries((node[':@'] ?? {}) as Record<string, string>)
    const textOf = (child: ParsedNode): string =>
      typeof child['#text'] === 'string'
        ? unescaped(child['#text'])
        : ((child['#cdata'] as [{ '#text'?: string }] | undefined)?.[0]?.['#text'] ?? '')
    const element = {
      name: tag.slice(tag.indexOf(':') + 1),
      attributes: Object.fromEntries(
        attributes.map(([name, value]) => [name, unescaped(value.replace(/[\t\n]/g, ' '))]),
      ),
      children: elementsOf(content, source),
      text: content.map(textOf).join(''),
    }
    return new XmlElement(element, source, (node[metadata] as { startIndex: number }).startIndex)
  })
}

/** The root element. It throws `UnreadableError` for a file that is not well-formed. */
export function readXml(file: string, bytes: Buffer): XmlElement {
  const source = decodeText(file, bytes, { syntax: 'xml', declaredEncoding: declaredEncoding(file, bytes) })
  refuseMalformedMarkup(source)
  // A blank line before the declaration is common in pasted files, and harmless.
  const verdict = XMLValidator.validate(source.text.replace(/^(\s+)(<\?xml.*?\?>)/, '$2$1'))
  if (verdict !== true) {
    const { line, col, msg } = verdict.err
    // The validator's column is not exact, so the whole line is searched.
    const pasted = describeCharacter(anyLookalike.exec(source.text.split('\n')[line - 1] ?? '')?.[0] ?? '')
    const message = `this is not well-formed XML: ${msg.replace(/\s+/g, ' ').slice(0, 200)}`
    throw new UnreadableError(pasted ? `${message} (on this line, ${pasted})` : message, {
      file,
      line,
      column: col || 1,
    })
  }
  let roots: XmlElement[]
  try {
    roots = elementsOf(parser.parse(source.text) as ParsedNode[], source)
  } catch (error) {
    throw new UnreadableError(`this XML cannot be read: ${errorMessage(error)}`, startOf(file))
  }
  const [root, second] = roots
  if (root && !second) return root
  throw new UnreadableError(
    'this is not well-formed XML: there must be one root element',
    second?.locate() ?? startOf(file),
  )
}
