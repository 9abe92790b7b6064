import type { Loader } from './language.ts'

const loaders: Record<string, () => Promise<{ default: Loader }>> = {
  typescript: () => import('./typescript.ts'),
  st: () => import('./structured-text.ts'),
  wasm: () => import('./web-assembly.ts'),
}

export async function loaderOf(language: string): Promise<Loader> {
  const load = loaders[language]
  if (!load) throw new Error(`this agent cannot run the language "${language}"; upgrade it`)
  return (await load()).default
}
