const isObject = (value: unknown): value is object =>
  typeof value === 'function' || (typeof value === 'object' && value !== null)

/** Their memory is outside the isolate's limit, or they run code that the host did not start. */
const removedGlobals = ['WebAssembly', 'SharedArrayBuffer', 'Atomics', 'FinalizationRegistry']

export function removeUnboundedGlobals(): void {
  for (const name of removedGlobals) Reflect.deleteProperty(globalThis, name)
}

// A frozen property also forbids assigning that name on every object that inherits it. A setter allows it again.
function keepOverridable(prototype: object, keys: readonly PropertyKey[]): void {
  for (const key of keys) {
    const descriptor = Object.getOwnPropertyDescriptor(prototype, key)
    if (!descriptor || !('value' in descriptor)) continue
    const value: unknown = descriptor.value
    Object.defineProperty(prototype, key, {
      get: () => value,
      set(this: object, own: unknown) {
        Object.defineProperty(this, key, { value: own, writable: true, enumerable: true, configurable: true })
      },
    })
  }
}

function builtIns(): object[] {
  const roots = Object.getOwnPropertyNames(globalThis).map((name): unknown => Reflect.get(globalThis, name))
  const namespaces = [Intl, Reflect.get(globalThis, 'Temporal') as unknown].filter(isObject)
  const members = namespaces.flatMap((space) =>
    Object.getOwnPropertyNames(space).map((name): unknown => Reflect.get(space, name)),
  )
  const unnamed = [[], new Map(), new Set(), ''].map((each) => each[Symbol.iterator]())
  return [...roots, ...members, ...unnamed, async () => {}, function* () {}, async function* () {}].filter(isObject)
}

/**
 * Notes the built-in objects, and answers a function that makes them and the global object read-only. After it, calls
 * that share the isolate leave nothing for each other, and no input can pollute a prototype.
 */
export function prepareToFreeze(): () => void {
  const objects = new Set(builtIns())
  for (const object of objects) {
    const related: unknown[] = [Object.getPrototypeOf(object), (object as { prototype?: unknown }).prototype]
    for (const each of related) if (isObject(each)) objects.add(each)
  }
  return () => {
    // RegExp.$1 and its kin hold the text of the last match, whoever made it.
    for (const key of Object.getOwnPropertyNames(RegExp)) {
      if (Object.getOwnPropertyDescriptor(RegExp, key)?.set) Reflect.deleteProperty(RegExp, key)
    }
    keepOverridable(Object.prototype, Object.getOwnPropertyNames(Object.prototype))
    keepOverridable(Function.prototype, ['toString', 'constructor'])
    for (const { prototype } of [Error, TypeError, RangeError, SyntaxError, ReferenceError, AggregateError]) {
      keepOverridable(prototype, ['name', 'message', 'toString', 'constructor'])
    }
    for (const object of objects) Object.freeze(object)
  }
}
