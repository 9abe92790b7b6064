/**
 * A device's text on one line, with whatever could steer a terminal or end a YAML comment spelled out. Within double
 * quotes, JSON and YAML both read the result back as the same text.
 */
export function inertText(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029\ufeff\ufffe\uffff]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}
