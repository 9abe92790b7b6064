import { styleText } from 'node:util'

type Style = Parameters<typeof styleText>[0]

/** Plain where the stream is no terminal, or `NO_COLOR` is set. */
export function colour(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return styleText(style, text, { stream })
}

/** Users' text with its control characters spelled out, so that it cannot steer the terminal. */
export function printable(text: string): string {
  return text.replace(
    /(?![\n\t])\p{Cc}/gu,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  )
}
