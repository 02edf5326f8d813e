#include "simd/loops.h"

#if SCRCD_HAS_AVX
#include <immintrin.h>

#include "simd/unaligned_moves.h"

#define SCRCD_TARGET __attribute__((target("avx2,fma")))
#define SCRCD_LANES 4
#define SCRCD_PANEL_COLS 4
#define SCRCD_SET avx2
#define SCRCD_REGISTER "x"
#define SCRCD_SQRT_DOUBLES _mm256_sqrt_pd
#define SCRCD_SQRT_FLOATS _mm256_sqrt_ps
#define SCRCD_MAX_DOUBLES _mm256_max_pd
#define SCRCD_MAX_FLOATS _mm256_max_ps
#include "simd/table.h"

namespace scrcd::simd {

const Loops& avx2_loops() {
  static const Loops loops = avx2::make_loops("avx2");
  return loops;
}

}  // namespace scrcd::simd
#endif
