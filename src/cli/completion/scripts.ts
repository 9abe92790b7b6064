import type { Completions } from './command-tree.ts'

// The scripts hold every word, so that a press of Tab starts no process. Where they offer nothing, the shell offers files.

function bash(tree: Completions[]): string {
  const afterFlags = tree.flatMap(({ path, flags }) =>
    flags.flatMap(({ names, values }) =>
      values ? [`    ${names.map((name) => `'${path} ${name}'`).join('|')}) offers='${values.join(' ')}' ;;`] : [],
    ),
  )
  const afterCommands = tree.flatMap(({ path, commands, words, flags }) => [
    `        '${path} -'*) offers='${flags.flatMap(({ names }) => names).join(' ')}' ;;`,
    `        '${path} '*) offers='${[...commands.map(({ name }) => name), ...words].join(' ')}' ;;`,
  ])
  return `_edgewright() {
  local current=\${COMP_WORDS[COMP_CWORD]} at='' offers='' index
  for ((index = 1; index < COMP_CWORD; index++)); do
    case "$at/\${COMP_WORDS[index]}" in
      ${tree.flatMap(({ path }) => path || []).join('|')}) at="$at/\${COMP_WORDS[index]}" ;;
    esac
  done
  case "$at \${COMP_WORDS[COMP_CWORD-1]}" in
${afterFlags.join('\n')}
    *)
      case "$at $current" in
${afterCommands.join('\n')}
      esac ;;
  esac
  COMPREPLY=($(compgen -W "$offers" -- "$current"))
}
complete -o default -F _edgewright edgewright
`
}

function zsh(tree: Completions[]): string {
  return `(( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
autoload -Uz bashcompinit && bashcompinit
${bash(tree)}`
}

function fish(tree: Completions[]): string {
  const quoted = (text: string): string => `'${text.replace(/[\\']/g, '\\$&')}'`
  const rules = tree.flatMap(({ path, commands, words, flags }) =>
    [
      ...commands.map(({ name, description }) => `-f -a ${name} -d ${quoted(description)}`),
      ...(words.length > 0 ? [`-f -a '${words.join(' ')}'`] : []),
      ...flags.map(({ names, description, values }) => {
        const spelled = names.map((name) => (name.startsWith('--') ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`))
        const value = values && (values.length > 0 ? [`-x -a '${values.join(' ')}'`] : ['-r'])
        return [...spelled, ...(value ?? []), '-d', quoted(description)].join(' ')
      }),
    ].map((rule) => `complete -c edgewright -n '__edgewright_at "${path}"' ${rule}`),
  )
  return `function __edgewright_at
  set -l at ''
  for word in (commandline -opc)[2..-1]
    contains -- "$at/$word" ${tree.map(({ path }) => path).join(' ')}; and set at "$at/$word"
  end
  test "$at" = "$argv[1]"
end
${rules.join('\n')}
`
}

export const completionScripts = { bash, zsh, fish }
