/*
 * A PI controller. After a change to this file or to its ports, build it again:
 *   edgewright types .
 *   clang --target=wasm32 -O2 -mbulk-memory -nostdlib -Wl,--no-entry -o heater.wasm heater.c
 */
#include "types/heater.h"

static const double gain = 4, reset_seconds = 15;

void execute(Io *io, const Cycle *cycle) {
  double error = io->Wanted - io->Actual;
  double power = gain * error + io->Integral;
  /* The integral rests while the output is at a limit. */
  if (power > 0 && power < 100) io->Integral += gain * error * cycle->dt / reset_seconds;
  io->Power = power < 0 ? 0 : power > 100 ? 100 : power;
}
