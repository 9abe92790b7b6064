import type { Feature } from '../../runtime/host-context.ts'
import { HttpError } from '../../runtime/http/http-error.ts'
import { RunningComponent } from './running-component.ts'

export interface RegisteredComponent {
  running: RunningComponent
  /** Installs an extension, or without a document deletes it. */
  setExtension(name: string, document: unknown, version: unknown): Promise<void>
}

/** The Components of this node, by their resource's name. */
export class ComponentRegistry {
  readonly all = new Map<string, RegisteredComponent>()

  /** `ref` is the name at run time, the uid or the resource's name. */
  get(ref: string): RegisteredComponent {
    const found =
      this.all.values().find(({ running: { content } }) => content.name === ref || content.uid === ref) ??
      this.all.get(ref)
    if (!found) throw new HttpError(404, `there is no Component "${ref}" on this node`)
    return found
  }
}

export const componentRegistry: Feature<ComponentRegistry> = () => new ComponentRegistry()
