/* Runs rounds of cycles, and prints the nanoseconds of a cycle in the best round, and the result. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

uint32_t result;
__attribute__((noinline)) void execute(void);

static double nanoseconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

int main(int count, char **arguments) {
  int rounds = atoi(arguments[1]), cycles = atoi(arguments[2]);
  double best = 1e18;
  while (rounds--) {
    double began = nanoseconds();
    for (int cycle = 0; cycle < cycles; cycle++) execute();
    double took = nanoseconds() - began;
    if (took < best) best = took;
  }
  printf("%f %u", best / cycles, result);
}
