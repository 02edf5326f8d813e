#include "simd/loops.h"

#if SCRCD_HAS_AVX
#include <immintrin.h>

#include "simd/unaligned_moves.h"

// SCRCD_EMULATE_AVX512 builds these eight-lane loops from AVX2 instructions, so
// that the tests reach them on a processor without AVX-512.
#ifdef SCRCD_EMULATE_AVX512
#define SCRCD_TARGET __attribute__((target("avx2,fma")))
#else
#define SCRCD_TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#define SCRCD_USES_AVX512
#define SCRCD_REGISTER "v"
#define SCRCD_SQRT_DOUBLES(x) _mm512_maskz_sqrt_pd(0xFF, x)
#define SCRCD_SQRT_FLOATS(x) _mm512_maskz_sqrt_ps(0xFFFF, x)
#define SCRCD_MAX_DOUBLES(x, y) _mm512_maskz_max_pd(0xFF, x, y)
#define SCRCD_MAX_FLOATS(x, y) _mm512_maskz_max_ps(0xFFFF, x, y)
#endif
#define SCRCD_SET avx512
#define SCRCD_LANES 8
#define SCRCD_PANEL_COLS 8
#include "simd/table.h"

namespace scrcd::simd {

const Loops& avx512_loops() {
  static const Loops loops = avx512::make_loops("avx512");
  return loops;
}

}  // namespace scrcd::simd
#endif
