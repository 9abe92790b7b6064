import { restDataPart, type RestDataSettings } from '../../protocol/parts/rest-data.ts'
import { thisNode, type PartLinker } from '../part-linker.ts'

const link: PartLinker<RestDataSettings> = ({ nodeSpec: { restData } }) =>
  restData ? [{ type: restDataPart, name: 'node', sources: [thisNode], content: restData, access: restData }] : []

export default link
