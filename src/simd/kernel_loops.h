// One tile of kernel entries: sums over the features, then the kernel's
// profile.
#pragma once

#include "simd/packed_loops.h"

namespace scrcd::simd::SCRCD_SET {

template <typename Real>
SCRCD_INLINE void store_panel(const PanelSums<Real>& sums, Real* out) {
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      store(out + j * kTileRows + i * Lanes<Real>::kCount, sums[j][i]);
    }
  }
}

template <bool adds, typename Real>
SCRCD_INLINE void outer_sum(const Real* rows, const Real* cols,
                            PanelSums<Real>& sums) {
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      const Values<Real> sum = load(rows + i * Lanes<Real>::kCount) + cols[j];
      sums[j][i] = adds ? sums[j][i] + sum : sum;
    }
  }
}

// x'z plus both offsets. Features that are zero throughout the column panel are
// skipped, which makes dummy-coded factors nearly free.
//
// The rounding errors of a[i] + b[j] form a matrix of low rank, so they add up
// over n rows, not sqrt(n). Floats cannot afford that: their offsets lie on a
// grid and add exactly, and only the tiny remainders start the sum.
template <typename Real>
SCRCD_INLINE void expanded_panel(Index features, const Panels<Real>& rows,
                                 Index row, const Panels<Real>& cols, Index col,
                                 Real* out) {
  constexpr bool kIsSplit = std::is_same_v<Real, float>;
  const Real* x = rows.scaled + row * features;
  const Real* z = cols.scaled + col * features;
  const int* nonzero = cols.nonzero + col / kPanelCols * (features + 1);
  PanelSums<Real> sums;
  outer_sum<false>((kIsSplit ? rows.remainders : rows.offsets) + row,
                   (kIsSplit ? cols.remainders : cols.offsets) + col, sums);
  for (Index next = 1; next <= nonzero[0]; ++next) {
    const Index k = nonzero[next];
    add_outer_product(x + k * kPanelRows<Real>, z + k * kPanelCols, sums);
  }
  if constexpr (kIsSplit) {
    outer_sum<true>(rows.offsets + row, cols.offsets + col, sums);
  }
  store_panel(sums, out);
}

// gain times the sum of the absolute or squared differences. Half the columns
// at a time, since the differences need registers too.
template <bool squared, bool weighted, typename Real>
SCRCD_APART void difference_panel(const Formula& formula, const Real* x,
                                  const Real* z, Real gain, Real* out) {
  constexpr Index kCount = Lanes<Real>::kCount;
  constexpr Index kWidth = kPanelCols / 2;
  for (Index col = 0; col < kPanelCols; col += kWidth) {
    Values<Real> sums[kWidth][kPanelVectors] = {};
    for (Index k = 0; k < formula.features; ++k) {
      SCRCD_UNROLL
      for (Index j = 0; j < kWidth; ++j) {
        SCRCD_UNROLL
        for (Index i = 0; i < kPanelVectors; ++i) {
          Values<Real> gap = load(x + k * kPanelRows<Real> + i * kCount) -
                             z[k * kPanelCols + col + j];
          if constexpr (weighted) {
            gap *= formula.weights[k];
          }
          sums[j][i] += squared ? gap * gap : absolute<Real>(gap);
        }
      }
    }
    SCRCD_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      SCRCD_UNROLL
      for (Index i = 0; i < kPanelVectors; ++i) {
        store(out + (col + j) * kTileRows + i * kCount, gain * sums[j][i]);
      }
    }
  }
}

template <typename Real>
SCRCD_TARGET static void direct_panel(const Formula& formula, const Real* x,
                                      const Real* z, Real* out) {
  const Real gain = formula.pairing == Pairing::gaussian ? -0.5 : 1.0;
  const bool is_l1 = formula.pairing == Pairing::l1;
  if constexpr (std::is_same_v<Real, float>) {
    is_l1 ? difference_panel<false, false>(formula, x, z, gain, out)
          : difference_panel<true, false>(formula, x, z, gain, out);
  } else if (is_l1) {
    difference_panel<false, true>(formula, x, z, gain, out);
  } else if (formula.equal_weights) {
    const double weight = formula.weights[0];
    difference_panel<true, false>(formula, x, z, gain * weight * weight, out);
  } else {
    difference_panel<true, true>(formula, x, z, gain, out);
  }
}

constexpr Index kBatch = 6;
template <typename Real>
constexpr Real kLog2E = static_cast<Real>(1.4426950408889634);

template <typename Real>
SCRCD_INLINE void apply_matern(const Formula& formula,
                               Values<Real> (&sums)[kBatch]) {
  const auto linear = static_cast<Real>(formula.linear);
  const auto quadratic = static_cast<Real>(formula.quadratic);
  Values<Real> factor[kBatch];
  SCRCD_UNROLL
  for (Index i = 0; i < kBatch; ++i) {
    const Values<Real> r = square_root<Real>(sums[i]);
    const Values<Real> polynomial = (quadratic * r + linear) * r + Real{1};
    factor[i] = r < Real{1000} ? polynomial : Values<Real>{};
    sums[i] = -kLog2E<Real> * r;
  }
  power_of_two<Real>(sums);
  SCRCD_UNROLL
  for (Index i = 0; i < kBatch; ++i) {
    sums[i] *= factor[i];
  }
}

template <typename Real>
SCRCD_INLINE Values<Real> apply_polynomial(const Formula& formula,
                                           Values<Real> sum) {
  const Values<Real> base = static_cast<Real>(formula.linear) * sum +
                            static_cast<Real>(formula.offset);
  Values<Real> power = base;
  for (int k = 1; k < formula.degree; ++k) {
    power *= base;
  }
  return power;
}

// `values` may be `tile` itself.
template <Profile profile, typename Real>
SCRCD_APART void apply_profile(const Formula& formula, const Real* values,
                               Index count, double* tile) {
  constexpr Index kCount = Lanes<Real>::kCount;
  for (Index first = 0; first < count; first += kBatch * kCount) {
    Values<Real> sums[kBatch];
    SCRCD_UNROLL
    for (Index i = 0; i < kBatch; ++i) {
      sums[i] = load(values + first + i * kCount);
      if constexpr (profile == Profile::decay) {
        sums[i] *= -kLog2E<Real>;
      } else if constexpr (profile == Profile::polynomial) {
        sums[i] = apply_polynomial<Real>(formula, sums[i]);
      }
    }
    if constexpr (profile == Profile::matern) {
      apply_matern<Real>(formula, sums);
    } else if constexpr (profile != Profile::polynomial) {
      power_of_two<Real>(sums);
    }
    SCRCD_UNROLL
    for (Index i = 0; i < kBatch; ++i) {
      store(tile + first + i * kCount, sums[i]);
    }
  }
}

template <typename Real>
SCRCD_INLINE void fill_tile(const Formula& formula, const Panels<Real>& rows,
                            const Panels<Real>& cols, Index count, Real* sums,
                            double* tile) {
  const Index features = formula.features;
  const bool always_direct =
      formula.pairing == Pairing::squared_l2 || formula.pairing == Pairing::l1;
  for (Index row = 0; row < kTileRows; row += kPanelRows<Real>) {
    const bool row_is_far = rows.far[row / kPanelRows<Real>] != 0;
    for (Index col = 0; col < count; col += kPanelCols) {
      Real* out = sums + col * kTileRows + row;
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
      return apply_profile<Profile::exp2>(formula, sums, entries, tile);
    case Profile::decay:
      return apply_profile<Profile::decay>(formula, sums, entries, tile);
    case Profile::matern:
      return apply_profile<Profile::matern>(formula, sums, entries, tile);
    case Profile::polynomial:
      return apply_profile<Profile::polynomial>(formula, sums, entries, tile);
  }
}

SCRCD_TARGET static void kernel_tile(const Formula& formula,
                                     const Panels<double>& rows,
                                     const Panels<double>& cols, Index count,
                                     double* tile) {
  fill_tile(formula, rows, cols, count, tile, tile);
}

SCRCD_TARGET static void float_kernel_tile(const Formula& formula,
                                           const Panels<float>& rows,
                                           const Panels<float>& cols,
                                           Index count, double* tile) {
  alignas(64) float sums[kTileRows * kTileCols];
  fill_tile(formula, rows, cols, count, sums, tile);
}

}  // namespace scrcd::simd::SCRCD_SET
