/** Quotes a word where need be, so that a printed command can be pasted into a shell. */
export const forShell = (word: string): string =>
  /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`
