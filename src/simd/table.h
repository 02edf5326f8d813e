// Gathers the loops of the including file's instruction set.
#pragma once

#include "simd/kernel_loops.h"
#include "simd/mirrored_loops.h"
#include "simd/narrow_loops.h"
#include "simd/packed_loops.h"
#include "simd/radial_loops.h"

namespace scrcd::simd::SCRCD_SET {

template <typename Real, Index width>
constexpr Packers<Real> kPackers{pack<Real, width, double>,
                                 pack<Real, width, float>};

static Loops make_loops(const char* name) {
  return {name,
          {kPanelRows<double>, kPanelCols, kPackers<double, kPanelRows<double>>,
           kPackers<double, kPanelCols>, panel_product, kernel_tile<double>,
           mirrored_product<double>},
          {kPanelRows<float>, kPanelCols, kPackers<float, kPanelRows<float>>,
           kPackers<float, kPanelCols>, float_panel_product, kernel_tile<float>,
           mirrored_product<float>},
          multiply<double>,
          multiply_transposed<double>,
          multiply<float>,
          multiply_transposed<float>,
          radial_block};
}

}  // namespace scrcd::simd::SCRCD_SET
