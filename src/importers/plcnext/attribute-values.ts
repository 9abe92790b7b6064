import { formatDuration, milliseconds } from '../../resources/duration.ts'
import type { XmlElement } from '../xml/element.ts'

// Text that does not convert stays as it is, so that the check of the manifest names it.

export function numberIn(element: XmlElement | undefined, name: string): number | string | undefined {
  const text = element?.attribute(name)?.trim()
  return text && /^[+-]?\d+(\.\d+)?$/.test(text) ? Number(text) : text
}

export function booleanIn(element: XmlElement | undefined, name: string): boolean | string | undefined {
  const text = element?.attribute(name)?.trim()
  return text && /^(true|false|[01])$/i.test(text) ? /^(true|1)$/i.test(text) : text
}

/** `unit` is for a bare number. */
export function durationIn(element: XmlElement | undefined, name: string, unit = 'ms'): string | undefined {
  const text = element?.attribute(name)?.trim()
  const [, amount, written = unit] = /^(\d+(?:\.\d+)?)\s*(ns|us|ms|s|m|h)?$/.exec(text ?? '') ?? []
  if (amount === undefined) return text
  const ms = written === 'ns' ? Number(amount) / 1e6 : milliseconds(amount + written)
  const duration = ms === 0 ? '0s' : formatDuration(ms)
  if (/^\d+[a-z]+$/.test(duration) && milliseconds(duration) !== ms)
    element?.remark(`rounded ${name} to ${duration}`, name)
  return duration
}

/** The member of `names` that the text spells, in whatever letter case. */
export function oneOf(names: readonly string[], text: string | undefined): string | undefined {
  return names.find((name) => name.toLowerCase() === text?.trim().toLowerCase()) ?? text
}

/** Says nothing where the attribute only spells out what happens anyway. */
export function leaveOutUnless(element: XmlElement | undefined, name: string, usual: string, reason: string): void {
  if (element?.attribute(name)?.trim().toLowerCase() !== usual) element?.leaveOutAttribute(name, reason)
}
