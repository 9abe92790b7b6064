import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { checkOutputs } from '../checks/outputs.ts'
import { checkRetained } from '../checks/retained.ts'
import { checkProject, checkState } from '../checks/state.ts'
import { nodeOf } from '../project.ts'
import type { Rig } from '../rig.ts'
import { Violation } from '../violation.ts'
import { cutPower, killPlc, killUp, restart, startUp } from './mishaps.ts'
import type { Step, StepKind } from './step.ts'

const backupFile = ({ plant }: Rig) => join(plant.folder, '.backup.tar.gz')

async function succeed(rig: Rig, ...words: string[]) {
  const { code, output } = await rig.plant.cli(...words)
  if (code !== 0) throw new Violation('none', `"${words[0]}" failed`, output)
}

const backUp: Step = {
  text: 'back up the node',
  run(model, rig) {
    model.backUp()
    return succeed(rig, 'backup', 'node', backupFile(rig), '--force')
  },
}

const restore: Step = {
  text: 'restore the node',
  run(model, rig) {
    model.restore()
    return succeed(rig, 'restore', 'node', backupFile(rig))
  },
}

const loseControlPlane: Step = {
  text: 'lose the control plane, and make another from the files',
  async run(model, rig) {
    await rig.killUp(false)
    rmSync(join(rig.plant.dataDir, 'api'), { recursive: true })
    await startUp(model, rig)
  },
}

const onFullDisk = ({ text, run }: Step): Step => ({
  text: `fill the disk, ${text}, and free the disk`,
  async run(model, rig) {
    rig.disk.fill()
    await run(model, rig)
    // The API is on the same disk, so its status cannot follow yet.
    await rig.eventually(async () => {
      await checkProject(model, rig)
      await checkState(model, rig)
      await checkRetained(model, rig)
      checkOutputs(model, rig)
    })
    rig.disk.free()
  },
})

/** Losses of storage, and the way back. */
export const disasters: StepKind[] = [
  { weight: 4, plan: () => backUp },
  { weight: 5, plan: ({ backup }) => backup && restore },
  // Files that name a state are new to the next control plane, and so an order.
  { weight: 2, plan: ({ project }) => !nodeOf(project)?.state && loseControlPlane },
  { weight: 4, plan: (_model, pick) => onFullDisk(pick([restart, cutPower, killUp, killPlc])) },
]
