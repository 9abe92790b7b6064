import { expect } from 'vitest'
import { edgewright, type RunOptions } from './command-line.ts'

export const freePorts = ['api', 'hub', 'http', 'https'].flatMap((name) => [`--${name}-port`, '0'])

/** Runs a command that must fail with one line, and so with no stack trace. */
export async function expectSentence(words: string[], sentence: RegExp, options?: RunOptions) {
  const { code, stderr } = await edgewright(words, options)
  expect(stderr).toMatch(/^error: [^\n]+\n$/)
  expect(stderr).toMatch(sentence)
  expect(code).toBe(1)
}
