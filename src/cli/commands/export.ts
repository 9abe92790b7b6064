import type { CommandDefinition } from '../command.ts'

const define: CommandDefinition = (command) => {
  command.description('write resources or logged data in the format of another tool')
}

export default define
