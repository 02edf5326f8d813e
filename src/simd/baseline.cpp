// Two lanes: SSE2 on x86-64, NEON on ARM, and plain code anywhere else.
#define SCRCD_TARGET
#define SCRCD_SET baseline
#define SCRCD_LANES 2
#define SCRCD_PANEL_COLS 4
#include "simd/table.h"

namespace scrcd::simd {

const Loops& baseline_loops() {
  static const Loops loops = baseline::make_loops("baseline");
  return loops;
}

}  // namespace scrcd::simd
