/** Built-in variables that only a node knows. */
export const nodeVariables = ['EDGEDEVICE_ID', 'MACHINE_ID', 'EDGEDEVICE_ID_1C', 'MACHINE_ID_1C']

export function nodeVariableValues(name: string): Record<string, string> {
  return Object.fromEntries(
    nodeVariables.map((variable) => [variable, variable.endsWith('_1C') ? name.charAt(0) : name]),
  )
}

const placeholder = /\$\{([^{}]*)\}/g

export const placeholdersIn = (text: string): string[] =>
  Array.from(text.matchAll(placeholder), ([, name = '']) => name).filter((name) => name !== '$')

/** Replaces `${NAME}` in every text within a value, once: a variable's own text is not looked at again. */
export function withVariables<T>(value: T, variables: Readonly<Record<string, string>>): T {
  const fill = (text: string): string =>
    text.replaceAll(placeholder, (whole, name: string) =>
      name === '$' ? '$' : Object.hasOwn(variables, name) ? (variables[name] ?? '') : whole,
    )
  return JSON.parse(JSON.stringify(value), (_key, member: unknown) =>
    typeof member === 'string' ? fill(member) : member,
  ) as T
}
