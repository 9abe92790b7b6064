import { join } from 'node:path'
import type { Feature } from '../../runtime/host-context.ts'
import { BlobStore } from './blob-store.ts'

/** The files that came with Functions' open requests. */
export const uploads: Feature<BlobStore> = ({ options }) => new BlobStore(join(options.dataDir, 'functions', 'uploads'))
