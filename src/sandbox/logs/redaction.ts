export type Redactor = (text: string) => string

export const blank = '[secret]'
/** Blanking shorter values would garble the text, and give them away by the gaps. */
const minSecretLength = 4

/** Finds each secret as it is, and as JSON spells it. */
export function redactor(secrets: readonly string[] = []): Redactor {
  const forms = secrets
    .map((secret) => secret.trim())
    .filter((secret) => secret.length >= minSecretLength)
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1)])
  const longestFirst = [...new Set(forms)].sort((a, b) => b.length - a.length)
  return (text) => longestFirst.reduce((rest, secret) => rest.replaceAll(secret, blank), text)
}
