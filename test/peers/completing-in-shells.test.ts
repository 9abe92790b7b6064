import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'

/** Each answers what the shell offers for the last word of $LINE, with the script $SCRIPT loaded. */
const askers = {
  bash: [
    '--norc',
    '-c',
    'source $SCRIPT; read -ra COMP_WORDS <<<"${LINE}_"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); COMP_WORDS[-1]=${COMP_WORDS[-1]%_}; _edgewright; echo "${COMPREPLY[@]}"',
  ],
  fish: ['--no-config', '-c', 'source $SCRIPT; complete -C "$LINE" | cut -f1'],
  // Only an interactive zsh completes, so Tab is pressed in a terminal of zsh's own making.
  zsh: [
    '-f',
    '-c',
    String.raw`zmodload zsh/zpty; zpty shell zsh -fi
    zpty -w shell 'bindkey -e; source $SCRIPT; compadd() { builtin compadd -O found "$@"; print -r -- "<<$found>>" >>$OFFERS; builtin compadd "$@" }'
    zpty -w shell "$LINE"$'\t\C-a''print over$((1+1)) '
    zpty -r shell seen '*over2*'; zpty -d shell; tr -d '<>' <$OFFERS`,
  ],
}

describe.each(Object.keys(askers))('%s', (shell) => {
  // One home for all lines, so that zsh indexes its completions once.
  const home = temporaryFolder()
  let folder: string
  beforeAll(async () => void (folder = temporaryFolder({ script: (await edgewright(['completion', shell])).stdout })))

  test.each([
    ['edgewright sta', ['status']],
    ['edgewright plc st', ['start', 'status', 'stop']],
    ['edgewright status --all', ['--all-namespaces']],
    ['edgewright plc status -o ', ['json', 'yaml']],
    ['edgewright get -A ta', ['tasks']],
  ])('completes "%s"', (LINE, expected) => {
    const env = {
      PATH: process.env.PATH,
      HOME: home,
      TERM: 'dumb',
      LINE,
      SCRIPT: join(folder, 'script'),
      OFFERS: join(temporaryFolder(), 'offers'),
    }
    const offers = execFileSync(shell, askers[shell], {
      env,
      cwd: temporaryFolder(),
      encoding: 'utf8',
      timeout: 60_000,
    })
    expect([...new Set(offers.trim().split(/\s+/))].sort()).toEqual(expected)
  })
})
