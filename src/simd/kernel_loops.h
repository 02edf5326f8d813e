// One tile of kernel entries: sums over the features, then the kernel's
// profile.
#pragma once

#include "simd/packed_loops.h"

namespace scrcd::simd {

SCRCD_INLINE void store_panel(const PanelSums& sums, double* out) {
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      store(out + j * kTileRows + i * kLanes, sums[j][i]);
    }
  }
}

// x'z plus both offsets. Features that are zero throughout the column panel are
// skipped, which makes dummy-coded factors nearly free.
SCRCD_INLINE void expanded_panel(Index features, const Panels& rows, Index row,
                                 const Panels& cols, Index col, double* out) {
  const double* x = rows.scaled + row * features;
  const double* z = cols.scaled + col * features;
  const int* nonzero = cols.nonzero + col / kPanelCols * (features + 1);
  PanelSums sums;
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      sums[j][i] =
          load(rows.offsets + row + i * kLanes) + cols.offsets[col + j];
    }
  }
  for (Index next = 1; next <= nonzero[0]; ++next) {
    const Index k = nonzero[next];
    add_outer_product(x + k * kPanelRows, z + k * kPanelCols, sums);
  }
  store_panel(sums, out);
}

// gain times the sum of the absolute or squared differences.
template <bool squared, bool weighted>
SCRCD_TARGET static void difference_panel(const Formula& formula,
                                          const double* x, const double* z,
                                          double gain, double* out) {
  PanelSums sums = {};
  for (Index k = 0; k < formula.features; ++k) {
    SCRCD_UNROLL
    for (Index j = 0; j < kPanelCols; ++j) {
      SCRCD_UNROLL
      for (Index i = 0; i < kPanelVectors; ++i) {
        Vec gap = load(x + k * kPanelRows + i * kLanes) - z[k * kPanelCols + j];
        if constexpr (weighted) {
          gap *= formula.weights[k];
        }
        sums[j][i] += squared ? gap * gap : absolute(gap);
      }
    }
  }
  SCRCD_UNROLL
  for (auto& column : sums) {
    SCRCD_UNROLL
    for (Vec& sum : column) {
      sum *= gain;
    }
  }
  store_panel(sums, out);
}

SCRCD_TARGET static void direct_panel(const Formula& formula, const double* x,
                                      const double* z, double* out) {
  const double gain = formula.pairing == Pairing::gaussian ? -0.5 : 1.0;
  const double weight = formula.weights[0];
  if (formula.pairing == Pairing::l1) {
    difference_panel<false, true>(formula, x, z, gain, out);
  } else if (formula.equal_weights) {
    difference_panel<true, false>(formula, x, z, gain * weight * weight, out);
  } else {
    difference_panel<true, true>(formula, x, z, gain, out);
  }
}

constexpr Index kBatch = 6;
constexpr double kLog2E = 1.4426950408889634;

SCRCD_INLINE void apply_matern(const Formula& formula, Vec (&sums)[kBatch]) {
  Vec factor[kBatch];
  SCRCD_UNROLL
  for (Index i = 0; i < kBatch; ++i) {
    const Vec r = square_root(sums[i]);
    const Vec polynomial = (formula.quadratic * r + formula.linear) * r + 1.0;
    factor[i] = r < 1000.0 ? polynomial : Vec{};
    sums[i] = -kLog2E * r;
  }
  power_of_two(sums);
  SCRCD_UNROLL
  for (Index i = 0; i < kBatch; ++i) {
    sums[i] *= factor[i];
  }
}

SCRCD_INLINE Vec apply_polynomial(const Formula& formula, Vec sum) {
  const Vec base = formula.linear * sum + formula.offset;
  Vec power = base;
  for (int k = 1; k < formula.degree; ++k) {
    power *= base;
  }
  return power;
}

template <Profile profile>
SCRCD_TARGET static void apply_profile(const Formula& formula, double* values,
                                       Index count) {
  for (Index first = 0; first < count; first += kBatch * kLanes) {
    Vec sums[kBatch];
    SCRCD_UNROLL
    for (Index i = 0; i < kBatch; ++i) {
      sums[i] = load(values + first + i * kLanes);
      if constexpr (profile == Profile::decay) {
        sums[i] *= -kLog2E;
      } else if constexpr (profile == Profile::polynomial) {
        sums[i] = apply_polynomial(formula, sums[i]);
      }
    }
    if constexpr (profile == Profile::matern) {
      apply_matern(formula, sums);
    } else if constexpr (profile != Profile::polynomial) {
      power_of_two(sums);
    }
    SCRCD_UNROLL
    for (Index i = 0; i < kBatch; ++i) {
      store(values + first + i * kLanes, sums[i]);
    }
  }
}

SCRCD_TARGET static void kernel_tile(const Formula& formula, const Panels& rows,
                                     const Panels& cols, Index count,
                                     double* tile) {
  const Index features = formula.features;
  const bool always_direct =
      formula.pairing == Pairing::squared_l2 || formula.pairing == Pairing::l1;
  for (Index row = 0; row < kTileRows; row += kPanelRows) {
    const bool row_is_far = rows.far[row / kPanelRows] != 0;
    for (Index col = 0; col < count; col += kPanelCols) {
      double* out = tile + col * kTileRows + row;
      // With one point near the centre, a large error needs a large distance,
      // and the entry is then too small to show it.
      if (always_direct || (row_is_far && cols.far[col / kPanelCols] != 0)) {
        direct_panel(formula, rows.exact + row * features,
                     cols.exact + col * features, out);
      } else {
        expanded_panel(features, rows, row, cols, col, out);
      }
    }
  }
  const Index entries = count * kTileRows;
  switch (formula.profile) {
    case Profile::exp2:
      return apply_profile<Profile::exp2>(formula, tile, entries);
    case Profile::decay:
      return apply_profile<Profile::decay>(formula, tile, entries);
    case Profile::matern:
      return apply_profile<Profile::matern>(formula, tile, entries);
    case Profile::polynomial:
      return apply_profile<Profile::polynomial>(formula, tile, entries);
  }
}

}  // namespace scrcd::simd
