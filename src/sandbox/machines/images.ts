import sharp, { type Sharp } from 'sharp'
import * as z from 'zod/mini'
import { isJsonObject } from '../../resources/schema/crd.ts'
import { BlobScope, BlobStore } from '../bodies/blob-store.ts'
import { parseArguments } from '../extensions/arguments.ts'
import type { BlobInfo } from '../guest/body.ts'

const maxPixels = 50_000_000
const maxSide = 10_000
/** None of these takes the name of a file. */
const operations = new Set(
  `resize extend extract trim rotate autoOrient flip flop sharpen median blur flatten gamma negate normalise normalize threshold
   modulate tint grayscale greyscale removeAlpha ensureAlpha toFormat jpeg png webp gif avif tiff`.split(/\s+/),
)
const steps = z.array(z.tuple([z.string(), z.array(z.unknown())])).check(z.maxLength(100))

// An SVG can name other files, and so can libvips' own format.
sharp.block({ operation: ['VipsForeignLoad'] })
sharp.unblock({
  operation: ['Jpeg', 'Png', 'Webp', 'Nsgif', 'Tiff', 'Heif'].map((format) => `VipsForeignLoad${format}`),
})
sharp.cache(false)
sharp.concurrency(1)

const open = (store: BlobStore, blob: unknown): Sharp =>
  sharp(store.locate(blob).path, { limitInputPixels: maxPixels }).timeout({ seconds: 20 })

const isHuge = (value: unknown): boolean =>
  typeof value === 'number' ? Math.abs(value) > maxSide : isJsonObject(value) && Object.values(value).some(isHuge)

export async function imageMetadata(store: BlobStore, blob: unknown): Promise<object> {
  const { format, width, height, space, channels, hasAlpha, orientation } = await open(store, blob).metadata()
  return { format, width, height, space, channels, hasAlpha, orientation }
}

export async function renderImage(scope: BlobScope, blob: unknown, given: unknown): Promise<BlobInfo> {
  const image = open(scope.store, blob)
  for (const [name, args] of parseArguments(steps, given, 'image.resize(200).grayscale().toBlob()')) {
    if (!operations.has(name))
      throw new TypeError(`sharp's ${name} is not available; there are ${[...operations].join(', ')}`)
    if (args.some(isHuge)) throw new RangeError(`sizes in ${name} are at most ${maxSide}`)
    Reflect.apply(Reflect.get(image, name) as () => unknown, image, args)
  }
  const { data, info } = await image.toBuffer({ resolveWithObject: true })
  return scope.create([data], { mimeType: `image/${info.format === 'heif' ? 'avif' : info.format}` })
}
