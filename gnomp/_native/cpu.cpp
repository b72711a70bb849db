// Which of the builds for x86-64 this processor and its operating system can run.
#include "array.h"

#if defined(__x86_64__)
#include <cpuid.h>

namespace {
bool has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }
}  // namespace

// 0 for the plain build, 1 for AVX2 (x86-64-v3) and 2 for AVX-512 (x86-64-v4).
STEP instruction_set() {
  unsigned a, b, basic, d, extended, structured, saved_registers;
  if (!__get_cpuid(1, &a, &b, &basic, &d) || !__get_cpuid(0x80000001, &a, &b, &extended, &d)) return 0;
  if (!has(basic, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C | bit_MOVBE) || !has(extended, bit_LZCNT))
    return 0;
  if (!__get_cpuid_count(7, 0, &a, &structured, &b, &d)) return 0;
  __asm__("xgetbv" : "=a"(saved_registers), "=d"(d) : "c"(0));
  if (!has(saved_registers, 0x06) || !has(structured, bit_AVX2 | bit_BMI | bit_BMI2)) return 0;
  const unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512CD | bit_AVX512BW | bit_AVX512VL;
  return has(saved_registers, 0xE6) && has(structured, avx512) ? 2 : 1;
}
#else
STEP instruction_set() { return 0; }
#endif
