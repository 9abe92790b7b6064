import { defaultComponent } from '../../ports/layout.ts'
import type { XmlElement } from '../xml/element.ts'
import { globalsInstance, isFieldbus } from './conventions.ts'
import { lastName, type Metadata, type PortHolder } from './metadata.ts'
import type { Sources } from './read-sources.ts'

export interface Component {
  type: string
  library?: string
  binaryPath?: string
  isAcf: boolean
  origin: XmlElement
  libraryOrigin?: XmlElement
}

/** Of a program, of a component's own ports, or of a fieldbus module. */
export interface Instance {
  component: string
  name: string
  holder: PortHolder
  origin: XmlElement
  /** Some connector or variable names a port of it. */
  isUsed?: boolean
  task?: { name: string; order: number }
}

/** Which instances a project has, and of which types. */
export class Instances {
  readonly components = new Map<string, Component>()
  readonly holders: PortHolder[]
  readonly #instances = new Map<string, Instance>()
  readonly #libraries: XmlElement[]

  constructor(sources: Sources, metadata: Metadata) {
    const files = sources.ofSchema('plmconfig', 'acfconfig')
    this.holders = metadata.holders
    this.#libraries = files.flatMap(({ root }) => root.all('Libraries', 'Library'))
    for (const { root } of files) {
      for (const process of root.all('Processes', 'Process'))
        process.leaveOut('a native process cannot come along; an App can run one')
      for (const element of root.all('Components', 'Component'))
        this.#addComponent(element, root.name.startsWith('Acf'))
    }
    for (const origin of sources.ofSchema('esmconfig').flatMap(({ root }) => root.all('Programs', 'Program'))) {
      const [component, name] = [origin.attribute('componentName') ?? defaultComponent, origin.attribute('name') ?? '']
      if (this.find(`${component}/${name}`)) origin.leaveOut('an earlier instance has its name')
      else
        this.#add({
          component,
          name,
          holder: this.#holderFor(component, lastName(origin.attribute('programType') ?? name), origin),
          origin,
        })
    }
  }

  get all(): Instance[] {
    return [...this.#instances.values()]
  }

  find(fullName: string): Instance | undefined {
    return this.#instances.get(fullName)
  }

  /** For a name that a port has before its dot. One that no file declares is made up. */
  ensure(component: string, name: string, origin: XmlElement): Instance {
    const known = this.find(`${component}/${name}`)
    if (known) return known
    const isGlobals = name === globalsInstance
    const holder: PortHolder = { name: isGlobals ? component : name, isGlobals, ports: new Map(), origin }
    if (!isFieldbus(component)) this.holders.push(holder)
    return this.#add({ component, name, holder, origin })
  }

  /** Lists the components and libraries of which no Program has remained. */
  leaveOutUnused(kept: readonly Instance[]): void {
    const used = new Set(kept.map(({ component }) => this.components.get(component)))
    const libraries = new Set(used.values().map((component) => component?.libraryOrigin))
    for (const component of this.components.values())
      if (!used.has(component))
        component.origin.leaveOut('it is compiled code, and these files give it neither programs nor ports')
    for (const library of this.#libraries)
      if (!libraries.has(library)) library.leaveOut('compiled code cannot come along')
  }

  #add(instance: Instance): Instance {
    this.#instances.set(`${instance.component}/${instance.name}`, instance)
    return instance
  }

  #addComponent(origin: XmlElement, isAcf: boolean): void {
    const [name = '', type = '', library] = ['name', 'type', 'library'].map((each) => origin.attribute(each))
    if (this.components.has(name)) return origin.leaveOut('an earlier component has its name')
    const libraryOrigin = this.#libraries.find((each) => each.attribute('name') === library)
    libraryOrigin?.all('Dependencies')
    for (const settings of origin.all('Settings'))
      settings.leaveOutAttribute('path', 'only the compiled code reads that file')
    this.components.set(name, {
      type,
      library,
      binaryPath: libraryOrigin?.attribute('binaryPath'),
      isAcf,
      origin,
      libraryOrigin,
    })
    const holder = this.#declared(name, lastName(type), true)
    if (holder?.ports.size) this.#add({ component: name, name: globalsInstance, holder, origin, isUsed: true })
  }

  /** Several libraries may use one type name, so one that fits the component comes first. */
  #declared(componentName: string, name: string, isGlobals: boolean): PortHolder | undefined {
    const { library, type = '' } = this.components.get(componentName) ?? {}
    const fit = (holder: PortHolder): number =>
      Number(holder.library === library) + 2 * Number(lastName(holder.componentType ?? '') === lastName(type))
    return this.holders
      .filter((holder) => holder.name === name && holder.isGlobals === isGlobals)
      .sort((a, b) => fit(b) - fit(a))[0]
  }

  #holderFor(component: string, name: string, origin: XmlElement): PortHolder {
    const declared = this.#declared(component, name, false)
    if (declared) return declared
    this.holders.push({ name, isGlobals: false, ports: new Map(), origin })
    return this.holders.at(-1) as PortHolder
  }
}
