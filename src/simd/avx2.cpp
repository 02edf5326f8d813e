#include "simd/loops.h"

#if SCRCD_HAS_AVX
#include <immintrin.h>

#define SCRCD_TARGET __attribute__((target("avx2,fma")))
#define SCRCD_LANES 4
#define SCRCD_PANEL_COLS 4
#define SCRCD_SQRT _mm256_sqrt_pd
#define SCRCD_MAX _mm256_max_pd
#include "simd/table.h"

namespace scrcd::simd {

const Loops& avx2_loops() {
  static const Loops loops = make_loops("avx2");
  return loops;
}

}  // namespace scrcd::simd
#endif
