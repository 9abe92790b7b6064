import type { WitnessDevice } from '../support/witness-device.ts'
import { isSafeValue } from './values.ts'

interface Traits {
  begin: (witness: WitnessDevice, address: number) => unknown
  /** What the node must make of the link. Either view of a `doubtful` one is right. */
  link: 'up' | 'doubtful' | 'lost'
  blocks?: 'everything' | 'the address' | 'its safe value'
}

const table = {
  'refuses the safe value of one output': {
    begin: (witness, address) => witness.refuse({ address, value: isSafeValue }),
    link: 'up',
    blocks: 'its safe value',
  },
  'refuses writes to one output': {
    begin: (witness, address) => witness.refuse({ access: 'write', address }, 2),
    link: 'up',
    blocks: 'the address',
  },
  'ignores writes to one output': {
    begin: (witness, address) => witness.ignore({ access: 'write', address }),
    link: 'doubtful',
    blocks: 'the address',
  },
  'hangs up on writes to one output': {
    begin: (witness, address) => witness.closeOn({ access: 'write', address }),
    link: 'doubtful',
    blocks: 'the address',
  },
  // As a gateway does whose unit is gone. Other exceptions lose no link.
  'refuses reads': { begin: (witness) => witness.refuse({ access: 'read' }, 11), link: 'lost' },
  'is silent': { begin: (witness) => witness.ignore(), link: 'lost', blocks: 'everything' },
  'is switched off': { begin: (witness) => witness.stopListening(), link: 'lost', blocks: 'everything' },
  'answers late': { begin: (witness) => witness.delay(40), link: 'up' },
  'allows one connection': { begin: (witness) => witness.allowOneConnection(), link: 'up' },
  'drops its connection': { begin: (witness) => witness.closeConnections(), link: 'doubtful' },
} satisfies Record<string, Traits>

export const misbehaviours: Record<keyof typeof table, Traits> = table

export interface Misbehaviour {
  name: keyof typeof table
  address: number
}

/** Whether a write of a safe value, or of another one, gets through. */
export function lets(misbehaviour: Misbehaviour | undefined, address: number, what: 'safe' | 'other') {
  const blocks = misbehaviour && misbehaviours[misbehaviour.name].blocks
  if (!blocks) return true
  if (blocks === 'everything') return false
  return address !== misbehaviour.address || (blocks === 'its safe value' && what === 'other')
}
