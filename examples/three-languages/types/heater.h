/* The ports of the Program heater. Written by "edgewright types"; do not edit. Arrays count from 0. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef struct Io {
  float Wanted; /* in REAL */
  float Actual; /* in REAL */
  float Power; /* out REAL */
  double Integral; /* local LREAL */
} Io;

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
__attribute__((import_module("edgewright"), import_name("raise"))) bool edgewright_raise(const char *event);

__attribute__((weak, export_name("edgewright_frame_8a54d836"))) void *edgewright_frame(void) {
  static struct {
    Cycle cycle;
    Io io;
  } frame;
  return &frame;
}

#ifdef __cplusplus
}
#endif
