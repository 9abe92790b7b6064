import type { ReadingExtension } from '../resources/reading/inlining.ts'

export const readingExtensions: ReadingExtension[] = []
