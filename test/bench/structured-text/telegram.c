#include "measure.h"

uint8_t frame[256];

static uint16_t checksum(const uint8_t *bytes) {
  uint16_t sum = 0xFFFF;
  for (int i = 0; i < 256; i++) {
    sum ^= bytes[i];
    for (int k = 0; k < 8; k++) {
      if (sum & 1) sum = (sum >> 1) ^ 0xA001;
      else sum >>= 1;
    }
  }
  return sum;
}

void execute(void) {
  for (uint32_t i = 0; i < 256; i++) frame[i] = result + i * 7;
  result = result * 31 + checksum(frame);
}
