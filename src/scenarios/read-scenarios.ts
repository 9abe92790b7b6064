import { dirname } from 'node:path'
import { LinkCache } from '../linker/link-cache.ts'
import { LoadedProject } from '../plc/data-space/data-space.ts'
import { diagnose } from '../project/check.ts'
import { hasErrors, type Project, readProject } from '../project/project.ts'
import type { Diagnostic } from '../resources/diagnostic.ts'
import { UserError } from '../resources/error-message.ts'
import { FileAccess, readBounded } from '../resources/reading/file-access.ts'
import { findFiles, isScenarioName, unreadablePath } from '../resources/reading/find-files.ts'
import { UnreadableError } from '../resources/reading/source-text.ts'
import { YamlDocument, readDocuments } from '../resources/reading/yaml-document.ts'
import { StepResolver } from './resolve-steps.ts'
import { formatMistakes, type Mistake, type ScenarioText } from './scenario-format.ts'
import { controlProjectFor } from './scenario-node.ts'
import type { Scenario } from './scenario.ts'

function documentsOf(file: string): ReturnType<typeof readDocuments> {
  try {
    return readDocuments(file, readBounded(file))
  } catch (error) {
    const diagnostic = error instanceof UnreadableError ? error.diagnostic : unreadablePath(file, error)
    return { documents: [], diagnostics: [diagnostic] }
  }
}

async function scenarioOf(document: YamlDocument, project: Project, cache: LinkCache): Promise<Scenario | Mistake[]> {
  const value = document.toValue()
  const mistakes = formatMistakes(value)
  if (mistakes.length > 0) return mistakes
  const text = value as ScenarioText
  try {
    const control = await controlProjectFor(project, text, cache)
    const resolver = new StepResolver(new LoadedProject('', control))
    const steps = text.steps.map((step, index) => ({
      ...resolver.resolve(step, ['steps', index]),
      location: document.locate(['steps', index]),
    }))
    if (resolver.mistakes.length > 0) return resolver.mistakes
    return { name: text.name, location: document.locate(), project: control, steps }
  } catch (error) {
    if (!(error instanceof UserError)) throw error
    return [{ path: [], message: error.message }]
  }
}

/**
 * Reads the paths as one project, as `validate` does, and the scenarios among them. Where scenario files are named,
 * only those are read; where nothing else is, their folders are the project.
 */
export async function readScenarios(
  paths: readonly string[],
): Promise<{ scenarios: Scenario[]; diagnostics: Diagnostic[] }> {
  const named = paths.filter(isScenarioName)
  const others = paths.filter((path) => !isScenarioName(path))
  const project = await readProject(others.length > 0 ? others : named.map(dirname))
  const cache = new LinkCache()
  const diagnostics = (await diagnose(project, undefined, cache)).filter(
    ({ severity, reason }) => severity === 'error' || reason === 'Unreadable',
  )
  const scenarios: Scenario[] = []
  if (hasErrors(diagnostics)) return { scenarios, diagnostics }

  for (const file of named.length > 0 ? new Set(named) : findFiles(others, new FileAccess(), []).scenarios) {
    const { documents, diagnostics: unreadable } = documentsOf(file)
    diagnostics.push(...unreadable)
    for (const document of documents) {
      for (const warning of document.leadingZeros()) diagnostics.push(warning)
      const result = await scenarioOf(document, project, cache)
      if (!Array.isArray(result)) scenarios.push(result)
      for (const { path, message } of Array.isArray(result) ? result : [])
        diagnostics.push(
          document.explain({ severity: 'error', reason: 'Invalid', message, path, location: document.locate(path) }),
        )
    }
  }
  return { scenarios, diagnostics }
}
