import { resolve } from 'node:path'

function numberIn(name: string, otherwise: number) {
  const value = Number(process.env[name] ?? otherwise)
  if (!Number.isInteger(value) || value < 1) throw new Error(`${name} must be a whole number from 1`)
  return value
}

/** CONTRIBUTING.md explains each. */
export const settings = {
  seed: numberIn('MODEL_SEED', 1),
  steps: numberIn('MODEL_STEPS', 60),
  plants: numberIn('MODEL_PLANTS', 1),
  patienceMs: 1000 * numberIn('MODEL_PATIENCE', 30),
  goOn: process.env.MODEL_GO_ON === '1',
  trace: process.env.MODEL_TRACE === '1',
  bin: process.env.MODEL_BIN && resolve(process.env.MODEL_BIN),
}
