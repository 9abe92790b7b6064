import type { PortDefinition } from '../../ports/block.ts'
import type { ProgramDefinition } from '../../ports/control-project.ts'
import { type DataType, formatType, type Member, type Storage, storageOf } from '../../ports/types.ts'
import { frameExportOf, raiseImport } from '../../ports/web-assembly-abi.ts'

const cTypes: Partial<Record<Storage, string>> = { bool: 'bool', float32: 'float', float64: 'double' }

const reserved = new Set(
  `Cycle Io NULL StartKind alignas alignof and asm auto bool break case catch char class compl const constexpr continue
   default delete do double else enum execute explicit export extern false float for friend goto if inline int long
   mutable namespace new not nullptr operator or private protected public register restrict return short signed sizeof
   start static stop struct switch template this throw true try typedef typeid typename typeof union unsigned using
   virtual void volatile while xor`.split(/\s+/),
)

const identifier = (name: string): string => (reserved.has(name) ? `${name}_` : name)

function declarator(type: DataType, name: string): string {
  if (type.kind === 'array') return declarator(type.element, `${name}[${type.count}]`)
  if (type.kind === 'string') return `${type.wide ? 'uint16_t' : 'char'} ${name}[${type.length + 1}]`
  if (type.kind === 'struct') return `struct ${identifier(type.name)} ${name}`
  return `${cTypes[storageOf[type.name]] ?? `${storageOf[type.name]}_t`} ${name}`
}

function struct(name: string, members: readonly (Member & Partial<PortDefinition>)[]): string {
  const lines = members.map(({ name: member, type, direction, description }) => {
    const remark = [direction, formatType(type)].filter(Boolean).join(' ') + (description ? `: ${description}` : '')
    return `  ${declarator(type, identifier(member))}; /* ${remark.replaceAll(/\s+/g, ' ').replaceAll(/\*(?=\/)|\/(?=\*)/g, '$& ')} */`
  })
  return `typedef struct ${name} {\n${lines.join('\n') || '  char unused;'}\n} ${name};\n`
}

/** Each struct once, after those that it holds. */
function collectStructs(type: DataType, structs: Map<string, string>): void {
  if (type.kind === 'array') collectStructs(type.element, structs)
  if (type.kind !== 'struct' || structs.has(type.name)) return
  for (const member of type.members) collectStructs(member.type, structs)
  structs.set(type.name, struct(identifier(type.name), type.members))
}

/** For C and C++. */
export function cHeader(program: ProgramDefinition): string {
  const structs = new Map<string, string>()
  for (const { type } of program.ports) collectStructs(type, structs)
  return `/* The ports of the Program ${program.name}. Written by "edgewright types"; do not edit. Arrays count from 0. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

${[...structs.values(), struct('Io', program.ports)].join('\n')}
typedef struct Cycle {
  double dt; /* Seconds since the last cycle was due. */
  double time; /* When this cycle was due, in milliseconds on a monotonic clock. */
  double count; /* The cycles that the task has run before this one. */
} Cycle;

typedef enum StartKind { START_COLD, START_WARM, START_HOT } StartKind;

#ifdef __cplusplus
extern "C" {
#endif

/* Define execute, and if you wish start and stop. */
__attribute__((export_name("execute"))) void execute(Io *io, const Cycle *cycle);
__attribute__((export_name("start"))) void start(Io *io, const Cycle *cycle, StartKind kind);
__attribute__((export_name("stop"))) void stop(Io *io, const Cycle *cycle);

/* Runs the tasks of a user event. Answers whether there are any. */
__attribute__((import_module("${raiseImport.module}"), import_name("${raiseImport.name}"))) bool edgewright_raise(const char *event);

__attribute__((weak, export_name("${frameExportOf(program)}"))) void *edgewright_frame(void) {
  static struct {
    Cycle cycle;
    Io io;
  } frame;
  return &frame;
}

#ifdef __cplusplus
}
#endif
`
}
