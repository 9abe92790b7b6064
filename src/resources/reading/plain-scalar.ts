export type Scalar = string | number | boolean | null

const spellings = (value: Scalar, words: string): [string, Scalar][] => words.split(' ').map((word) => [word, value])

const words = new Map<string, Scalar>([
  ...spellings(true, 'y Y yes Yes YES true True TRUE on On ON'),
  ...spellings(false, 'n N no No NO false False FALSE off Off OFF'),
  ...spellings(null, ' ~ null Null NULL'),
  ...spellings(Infinity, '.inf .Inf .INF +.inf +.Inf +.INF'),
  ...spellings(-Infinity, '-.inf -.Inf -.INF'),
  ...spellings(NaN, '.nan .NaN .NAN'),
])
const integer = /^([-+]?)(0x[\da-f]+|0o[0-7]+|0b[01]+|0[0-7]*|[1-9]\d*)$/i
const decimal = /^[-+]?(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i

/**
 * What kubectl makes of text without quotes: YAML 1.1, except that dates and `12:30` stay text.
 * An integer that a double would round comes as a bigint.
 */
export function resolvePlain(text: string): Scalar | bigint {
  const word = words.get(text)
  if (word !== undefined) return word
  if (!/^[-+.\d]/.test(text)) return text

  // After a leading point, Go takes an underscore only between two digits.
  const bare = text.replace(text.startsWith('.') ? /(?<=\d)_(?=\d)/g : /_/g, '')
  // Go's YAML library also takes the sign of a binary number after its prefix.
  const [, sign, digits] = integer.exec(bare.replace(/^0b([-+])/, '$10b')) ?? []
  if (digits !== undefined && digits.length < 100) {
    const value = BigInt(digits.replace(/^0(?=\d)/, '0o')) * (sign === '-' ? -1n : 1n)
    return Number.isSafeInteger(Number(value)) ? Number(value) : value
  }
  return decimal.test(bare) && Number.isFinite(Number(bare)) ? Number(bare) + 0 : text
}
