// Each author has a range of its own, so that a register's value tells who wrote it. Nobody writes 0 to an output,
// except a wire that comes straight from a lost device.

/** An input changes at each step, and its value names its terminal and that step. So a sequence has at most 99 steps. */
export const inputValue = (witness: number, address: number, step: number) => 100 * inputNumber(witness, address) + step
export const initialInput = (witness: number, address: number) => 900 + inputNumber(witness, address)
export const unwiredInput = 999
export const safeValue = (serial: number) => 1000 + serial
export const writtenValue = (step: number) => 2000 + step
export const forcedValue = (step: number) => 3000 + step
/** Too large for a SINT. */
export const retainedValue = (step: number) => 4000 + step
/** What a program's OUT port holds before its first cycle. */
export const uncomputed = 9999
/** A program adds this to its input: 21305 is version 1 of program 2, which saw 305. */
export const stampOf = (program: number, version: number) => 10_000 * program + 1000 * (version % 10)

export const isSafeValue = (value: number) => value >= 1000 && value < 2000
export const inputIn = (value: number) => value % 1000
export const stepIn = (value: number) => value % 100

const inputNumber = (witness: number, address: number) => 1 + 2 * witness + address

function describeInput(input: number) {
  if (input === 0) return 'input 0'
  if (input === unwiredInput) return 'an unwired input'
  if (input > 900) return "a channel's initial value"
  const number = Math.floor(input / 100) - 1
  return `input ${number % 2} of witness ${number >> 1} from step ${stepIn(input)}`
}

export function describeValue(value: number) {
  const thousands = Math.floor(value / 1000)
  if (value === uncomputed) return `${value} (an OUT port before its first cycle)`
  if (thousands >= 10) {
    const program = `p${Math.floor(thousands / 10)} version ${thousands % 10}`
    return `${value} (${program} on ${describeInput(inputIn(value))})`
  }
  if (value === 0) return '0'
  return `${value} (${[describeInput(value), 'a safe value', 'a write', 'a force'][thousands] ?? 'unknown'})`
}
