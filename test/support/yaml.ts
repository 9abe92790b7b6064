import { CORE_SCHEMA, dump, load, loadAll } from 'js-yaml'

// Tests read and write YAML with the plain library, so that they do not depend on the reader that they test.
export const parse = (text: string, schema = CORE_SCHEMA): any => load(text, { schema })
export const parseAll = (text: string): any[] => loadAll(text)
export const stringify = (value: unknown) => dump(value, { noRefs: true, skipInvalid: true })
