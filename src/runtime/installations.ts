import { readdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { unpackBundle } from '../bundles/bundle.ts'
import type { Deployment } from '../protocol/parts/app.ts'
import { contentHash } from '../resources/content-hash.ts'
import { versionedFile, type VersionedFile } from '../storage/versioned-file.ts'
import type { HostContext } from './host-context.ts'

/** One version that has been installed. `extra` is what its driver needs later, such as the uninstall script. */
export interface Installed<Extra> extends Pick<Deployment, 'version' | 'blob' | 'installId'> {
  environment: string
  extra: Extra
}

const versionsKept = 5
/** No deployment has this id. */
const leaving = ''

/** The one lifecycle of Apps on a node: what was installed is recorded, so that no restart installs it again. */
export class Installations<Extra> {
  /** Oldest first. */
  all: Installed<Extra>[] = []
  readonly #folder: string
  readonly #file: VersionedFile<Installed<Extra>[]>
  readonly #blobPath: (hash: string) => string

  static async open<Extra>(folder: string, context: HostContext): Promise<Installations<Extra>> {
    const installations = new Installations<Extra>(folder, context)
    // Installing again is safe, so a damaged record is only lost.
    installations.all =
      (await installations.#file
        .read()
        .catch((error: unknown) => (error instanceof SyntaxError ? [] : Promise.reject(error as Error)))) ?? []
    return installations
  }

  private constructor(folder: string, context: HostContext) {
    this.#folder = folder
    this.#file = versionedFile(join(folder, 'installed.json'))
    this.#blobPath = (hash) => context.blobPath(hash)
  }

  filesOf({ blob }: Pick<Deployment, 'blob'>): string {
    return join(this.#folder, 'versions', blob)
  }

  latest(environment: string): Installed<Extra> | undefined {
    return this.all.findLast((each) => each.environment === environment)
  }

  /**
   * Unpacks a version and runs `install` unless that is done. A `deployment` is new unless it was the last one. To
   * `activate`, as after a restart, any version that is still kept will do.
   */
  async ensure(
    purpose: 'deployment' | 'activate',
    wanted: Installed<Extra>,
    install: () => Promise<void>,
  ): Promise<void> {
    const { environment, installId } = wanted
    const isSame = (each: Installed<Extra> | undefined): boolean =>
      each?.environment === environment && each.installId === installId
    await unpackBundle(this.#blobPath(wanted.blob), this.filesOf(wanted))
    if (!(purpose === 'deployment' ? isSame(this.latest(environment)) : this.all.some(isSame))) await install()
    else if (!isSame(this.latest(environment)) || contentHash(this.latest(environment)) === contentHash(wanted)) return
    await this.#store([...this.all.filter((each) => !isSame(each)), wanted])
  }

  /** What is half uninstalled is installed again if it is declared again. */
  async markLeaving(environments: readonly string[]): Promise<void> {
    const isNew = ({ environment, installId }: Installed<Extra>): boolean =>
      environments.includes(environment) && installId !== leaving
    if (this.all.some(isNew))
      await this.#store(this.all.map((each) => (isNew(each) ? { ...each, installId: leaving } : each)))
  }

  /** The environments whose uninstall has begun and not ended. */
  get leaving(): string[] {
    const environments = new Set(this.all.map(({ environment }) => environment))
    return [...environments].filter((environment) => this.latest(environment)?.installId === leaving)
  }

  async forget(environment: string): Promise<void> {
    await this.#store(this.all.filter((each) => each.environment !== environment))
  }

  /** Keeps the newest versions of each environment, and the files that serve. */
  async prune(serving: readonly string[]): Promise<void> {
    const kept = this.all.filter(({ environment, version }, index) => {
      const later = this.all.slice(index + 1).filter((each) => each.environment === environment)
      const others = later.filter((each) => each.version !== version)
      // A restart in mid-reinstall brings back the installation before it, which must then be known.
      return new Set(others.map((each) => each.version)).size < versionsKept && later.length - others.length < 2
    })
    if (kept.length < this.all.length) await this.#store(kept)
    const blobs = [...serving, ...kept.map(({ blob }) => blob)]
    for (const blob of await readdir(join(this.#folder, 'versions'))) {
      if (!blobs.includes(blob)) await rm(this.filesOf({ blob }), { recursive: true, force: true })
    }
  }

  erase(): Promise<void> {
    return rm(this.#folder, { recursive: true, force: true })
  }

  async #store(all: Installed<Extra>[]): Promise<void> {
    await this.#file.write(all)
    this.all = all
  }
}

export function notifyOfApp(
  context: HostContext,
  event: 'Installed' | 'Uninstalled' | 'InstallFailed',
  app: string,
  detail: string,
): void {
  const severity = event === 'InstallFailed' ? 'Warning' : 'Info'
  context.notify({
    name: `Arp.Services.AppManager.${event}`,
    sender: 'AppManager',
    severity,
    message: `App/${app}: ${detail}`,
    payload: { app },
  })
}
