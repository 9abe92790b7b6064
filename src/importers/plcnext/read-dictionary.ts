import * as z from 'zod/mini'
import { decodeText } from '../../resources/reading/decode-text.ts'
import { XmlElement } from '../xml/element.ts'

const entry = z.record(z.string(), z.unknown())
const dictionary = z.object({
  HmiVariables2: z.optional(z.record(z.string(), entry)),
  Types: z.optional(z.array(entry)),
})
const dimensions = z.array(z.object({ StartIndex: z.int(), Length: z.int() }))

/** One of the HMI's two JSON files, in the shape of XML so that what is left out of it is listed alike. */
export function readDictionary(file: string, bytes: Buffer): XmlElement {
  const source = decodeText(file, bytes)
  let parsed: z.infer<typeof dictionary>
  try {
    parsed = dictionary.parse(JSON.parse(source.text))
  } catch (error) {
    throw source.errorAt(0, `this is no HMI dictionary${error instanceof SyntaxError ? `: ${error.message}` : ''}`)
  }
  let offset = 0
  function elementOf(tag: string, name: string, fields: Record<string, unknown>): XmlElement {
    const texts = Object.entries(fields).map(([key, value]) => [
      key,
      typeof value === 'string' ? value : JSON.stringify(value),
    ])
    offset = Math.max(offset, source.text.indexOf(name.slice(name.lastIndexOf('/') + 1), offset))
    const attributes = { ...(Object.fromEntries(texts) as Record<string, string>), name }
    return new XmlElement({ name: tag, attributes, children: [], text: '' }, source, offset)
  }
  const variables = Object.entries(parsed.HmiVariables2 ?? {}).map(([name, fields]) =>
    elementOf('Variable', name, fields),
  )
  const types = (parsed.Types ?? []).map(({ Name, Kind, ElementType, Dimensions }) => {
    const bounds = dimensions
      .safeParse(Dimensions)
      .data?.map(({ StartIndex, Length }) => `${StartIndex}..${StartIndex + Length - 1}`)
    const definition = bounds
      ? `ARRAY[${bounds.join(', ')}] OF ${String(ElementType)}`
      : Kind === 'Elementary'
        ? String(Name)
        : ''
    return elementOf('Type', String(Name), { definition })
  })
  if (!parsed.HmiVariables2 && !parsed.Types)
    throw source.errorAt(0, 'this is no HMI dictionary: it has neither HmiVariables2 nor Types')
  return new XmlElement({ name: 'Dictionary', attributes: {}, children: [...variables, ...types], text: '' }, source, 0)
}
