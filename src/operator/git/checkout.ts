import { mkdir, readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { formatBytes } from '../../resources/reading/limits.ts'
import { GitWorkspace } from './git-workspace.ts'
import { GitError, refNameOf, type Repository } from './repository.ts'

export const checkoutLimits = { bytes: 256 * 1024 * 1024, files: 100_000 }

/** The files of one commit. Disposing of it removes them. Links in it may lead anywhere. */
export interface Checkout extends AsyncDisposable {
  folder: string
  commit: string
  /** Paths that are empty here because their content lies in another repository. */
  submodules: string[]
}

function tooLarge(): GitError {
  const { bytes, files } = checkoutLimits
  return new GitError(
    `the commit has more than ${formatBytes(bytes)} or ${files} files; use a smaller repository`,
    true,
  )
}

async function bytesIn(folder: string): Promise<number> {
  const sizes = await Promise.all((await readdir(folder)).map(async (name) => (await stat(join(folder, name))).size))
  return sizes.reduce((sum, size) => sum + size, 0)
}

/** git has no limit of its own on what it downloads. */
async function fetchWithinLimit(workspace: GitWorkspace, ref: string, signal: AbortSignal): Promise<void> {
  const overflow = new AbortController()
  const measure = (): void => {
    bytesIn(join(workspace.folder, 'objects.git/objects/pack')).then(
      (bytes) => bytes > checkoutLimits.bytes && overflow.abort(tooLarge()),
      () => undefined,
    )
  }
  const timer = setInterval(measure, 250)
  try {
    const args = [
      'fetch',
      '--quiet',
      '--depth=1',
      '--no-tags',
      '--no-recurse-submodules',
      '--',
      workspace.location,
      ref,
    ]
    await workspace.git(args, AbortSignal.any([signal, overflow.signal]))
  } finally {
    clearInterval(timer)
  }
}

/** The commit that the reference names now, without fetching it. */
export async function resolveCommit(repository: Repository, signal: AbortSignal): Promise<string> {
  const ref = refNameOf(repository.ref)
  await using workspace = await GitWorkspace.create(repository)
  if (repository.ref?.commit) return ref
  const listing = await workspace.git(['ls-remote', '--', workspace.location, ref, `${ref}^{}`], signal)
  const commits = new Map(listing.split('\n').map((line) => [line.slice(41), line.slice(0, 40)]))
  const commit = commits.get(`${ref}^{}`) ?? commits.get(ref)
  if (commit) return commit
  throw new GitError(
    `the repository has no ${ref === 'HEAD' ? 'default branch' : ref}; push it, or name another in ref`,
  )
}

/** Fetches one commit, without history, hooks, filters or submodules. Failures are `GitError`s. */
export async function checkOut(repository: Repository, signal: AbortSignal): Promise<Checkout> {
  const ref = refNameOf(repository.ref)
  const workspace = await GitWorkspace.create(repository)
  try {
    await workspace.git(['init', '--quiet', '--bare', '--template='], signal)
    await fetchWithinLimit(workspace, ref, signal)
    const commit = (await workspace.git(['rev-parse', '--verify', 'FETCH_HEAD^{commit}'], signal)).trim()

    const listing = await workspace.git(['ls-tree', '-r', '-l', '-z', commit], signal)
    const entries = [...listing.matchAll(/\d+ (\w+) \w+ +(\S+)\t([^\0]*)\0/g)]
    const bytes = entries.reduce((sum, [, , size]) => sum + (Number(size) || 0), 0)
    if (entries.length > checkoutLimits.files || bytes > checkoutLimits.bytes) throw tooLarge()

    const folder = join(workspace.folder, 'files')
    await mkdir(folder)
    await workspace.git([`--work-tree=${folder}`, 'read-tree', '--reset', '-u', commit], signal)
    const submodules = entries.filter(([, type]) => type === 'commit').map(([, , , path = '']) => path)
    return { folder, commit, submodules, [Symbol.asyncDispose]: () => workspace[Symbol.asyncDispose]() }
  } catch (error) {
    await workspace[Symbol.asyncDispose]()
    throw error
  }
}
