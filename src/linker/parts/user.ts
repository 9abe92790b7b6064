import { hashPassword } from '../../protocol/access/password-hash.ts'
import { type UserContent, userPart } from '../../protocol/parts/user.ts'
import { refOf, type Resource } from '../../resources/resource.ts'
import { passwordIn } from '../access/password.ts'
import { checkRole, tokenLifetimeMs } from '../access/roles.ts'
import { withoutDuplicates } from '../control/blocks.ts'
import type { LinkContext, PartDraft } from '../part-linker.ts'

async function linkUser(context: LinkContext, user: Resource<'User'>): Promise<PartDraft<UserContent>> {
  const { spec, metadata } = user
  const { roles = [], permissions = [], passwordSecretRef } = spec
  const field = context.specField(user)
  const name = (spec.name ?? metadata.name).normalize('NFC')
  roles.forEach((role, index) => checkRole(field.at('roles', index), role))
  const text = passwordSecretRef && passwordIn(field.at('passwordSecretRef'), passwordSecretRef)
  // The uid is random and lasts, so the same password gives the same plan.
  const salt = `${metadata.uid} ${metadata.name}`
  const isWorthHashing = text && metadata.uid !== undefined
  const password = isWorthHashing
    ? await context.cached(['password', text, salt], () => hashPassword(text, salt))
    : undefined
  const content = { name, roles, permissions, password, tokenLifetimeMs: tokenLifetimeMs(field, spec.tokenLifetime) }
  const access = { name, roles, permissions, password: passwordSecretRef ? password : null }
  return { type: userPart, name: metadata.name, sources: [refOf(user)], content, access }
}

export default async function linkUsers(context: LinkContext): Promise<PartDraft<UserContent>[]> {
  const users = context.all('User')
  withoutDuplicates(
    users.map((user) => ({
      name: (user.spec.name ?? user.metadata.name).normalize('NFC'),
      field: context.specField(user),
    })),
    'User named',
  )
  const drafts = []
  for (const user of users) drafts.push(await linkUser(context, user))
  return drafts
}
