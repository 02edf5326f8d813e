// Gathers the loops of the including file's instruction set.
#pragma once

#include "simd/kernel_loops.h"
#include "simd/narrow_loops.h"
#include "simd/packed_loops.h"

namespace scrcd::simd {

static Loops make_loops(const char* name) {
  return {name,
          kernel_tile,
          {kPanelRows, kPanelCols, pack<double, kPanelRows>,
           pack<double, kPanelCols>, panel_product},
          {2 * kPanelRows, kPanelCols, pack<float, 2 * kPanelRows>,
           pack<float, kPanelCols>, float_panel_product},
          multiply,
          multiply_transposed};
}

}  // namespace scrcd::simd
