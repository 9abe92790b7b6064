import { nativeAppPart } from '../../protocol/parts/native-app.ts'
import type { LinkContext, PartDraft } from '../part-linker.ts'

export default async function linkApps(context: LinkContext): Promise<PartDraft[]> {
  const drafts: PartDraft[] = []
  for (const app of context.all('App')) {
    const draft = await (await import('../apps/link-apps.ts')).linkApp(context, app)
    drafts.push(draft)
    // Until its bundle is read, nobody knows which of the two parts a node has; so it keeps either.
    if (draft.content === undefined) drafts.push({ ...draft, type: nativeAppPart })
  }
  return drafts
}
