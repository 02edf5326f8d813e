// Gathers the loops of the including file's instruction set.
#pragma once

#include "simd/kernel_loops.h"
#include "simd/matrix_loops.h"

namespace scrcd::simd {

static Loops make_loops(const char* name) {
  return {name,          kPanelRows,       kPanelCols,
          kernel_tile,   pack<kPanelRows>, pack<kPanelCols>,
          panel_product, multiply,         multiply_transposed};
}

}  // namespace scrcd::simd
