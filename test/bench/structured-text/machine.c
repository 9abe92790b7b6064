#include "measure.h"

typedef struct { bool in, q, before; int32_t pt, et; int64_t began; } Ton;
typedef struct { bool clk, q, before; } Trigger;
typedef struct { bool go; float target; int32_t moves; int16_t phase; Ton dwell; Trigger edge; float position, integral; } Axis;
Axis axes[64];
int32_t tick;
int64_t now;

static float limit(float least, float value, float most) {
  value = value > least ? value : least;
  return most < value ? most : value;
}

static void ton(Ton *t) {
  if (!t->in) {
    t->q = false;
    t->et = 0;
  } else if (!t->q) {
    if (!t->before) t->began = now;
    t->q = now - t->began >= t->pt * 1000000LL;
    t->et = t->q ? t->pt : (now - t->began) / 1000000;
  }
  t->before = t->in;
}

static void axis(Axis *a) {
  a->edge.clk = a->go;
  a->edge.q = a->edge.clk && !a->edge.before;
  a->edge.before = a->edge.clk;
  a->dwell.in = a->phase == 2;
  a->dwell.pt = 50;
  ton(&a->dwell);
  float wanted = 1;
  switch (a->phase) {
    case 0: if (a->edge.q) a->phase = 1; break;
    case 1: wanted = a->target; if (__builtin_fabsf(a->target - a->position) < 0.5f) a->phase = 2; break;
    case 2: wanted = a->target; if (a->dwell.q) a->phase = 3; break;
    case 3: if (a->position < 1.5f) { a->phase = 0; a->moves++; } break;
  }
  float error = wanted - a->position;
  a->integral = limit(-1, a->integral + error * 0.01f, 1);
  a->position += limit(-2, error * 0.3f + a->integral * 0.1f + 0.01f, 2);
}

void execute(void) {
  now += 10000000;
  tick++;
  result = 0;
  for (int i = 1; i <= 64; i++) {
    axes[i - 1].go = ((tick + i) & 64) != 0;
    axes[i - 1].target = i + 10;
    axis(&axes[i - 1]);
    result += axes[i - 1].moves;
  }
}
