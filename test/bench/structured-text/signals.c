#include "measure.h"

uint32_t seed = 1;
double samples[96], sorted[64], taps[32] = {[0 ... 7] = 0.01, [8 ... 23] = 0.0525, [24 ... 31] = 0.01};

void execute(void) {
  for (int i = 0; i < 32; i++) samples[i] = samples[i + 64];
  for (int i = 32; i < 96; i++) {
    seed = seed * 1664525 + 1013904223;
    samples[i] = seed >> 16;
  }
  for (int i = 0; i < 64; i++) {
    double sum = 0;
    int k;
    for (k = 0; k < 32; k++) sum += samples[i + k] * taps[k];
    for (k = i; k > 0 && sorted[k - 1] > sum; k--) sorted[k] = sorted[k - 1];
    sorted[k] = sum;
  }
  result += (uint32_t)sorted[32];
}
