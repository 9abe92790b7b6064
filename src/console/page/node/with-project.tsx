import type { VNode } from 'preact'
import type { ProjectDescription } from '../../../protocol/services/plc.ts'
import { Empty, Loaded } from '../parts/basics.tsx'
import { useNode } from './node-context.ts'

export function WithProject({ children }: { children: (project: ProjectDescription) => VNode }): VNode {
  return (
    <Loaded remote={useNode().project}>
      {(project) =>
        project ? (
          children(project)
        ) : (
          <Empty title="This node has no control project">
            Declare a Program and a Task that runs it. <code>edgewright init</code> writes both.
          </Empty>
        )
      }
    </Loaded>
  )
}
