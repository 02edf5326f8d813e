// One tile of kernel entries: sums over the features, then the kernel's
// profile.
#pragma once

#include "simd/packed_loops.h"
#include "simd/profile_loops.h"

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

// Adds the absolute or squared differences along feature k. Half the columns at
// a time, since the differences need registers too.
template <bool squared, bool weighted, typename Real>
SCRCD_INLINE void add_differences(
    const Formula& formula, Index k, const Real* x, const Real* z,
    Values<Real> (&sums)[kPanelCols / 2][kPanelVectors]) {
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols / 2; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      Values<Real> gap =
          load(x + k * kPanelRows<Real> + i * Lanes<Real>::kCount) -
          z[k * kPanelCols + j];
      if constexpr (weighted) {
        gap *= formula.weights[k];
      }
      sums[j][i] += squared ? gap * gap : absolute<Real>(gap);
    }
  }
}

// Subtracts half the squared differences along the wide features.
template <typename Real>
SCRCD_APART void add_wide_features(const Formula& formula, const Real* x,
                                   const Real* z, Real* out) {
  constexpr Index kCount = Lanes<Real>::kCount;
  constexpr Index kWidth = kPanelCols / 2;
  for (Index col = 0; col < kPanelCols; col += kWidth) {
    Values<Real> sums[kWidth][kPanelVectors] = {};
    for (Index next = 0; next < formula.wide_count; ++next) {
      add_differences<true, std::is_same_v<Real, double>>(
          formula, formula.wide[next], x, z + col, sums);
    }
    SCRCD_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      SCRCD_UNROLL
      for (Index i = 0; i < kPanelVectors; ++i) {
        Real* sum = out + (col + j) * kTileRows + i * kCount;
        store(sum, load(sum) - Real{0.5} * sums[j][i]);
      }
    }
  }
}

template <typename Real>
SCRCD_APART void add_mismatches(const Formula& formula, const Real* x,
                                const Real* z, Real* out) {
  constexpr Index kCount = Lanes<Real>::kCount;
  constexpr Index kWidth = kPanelCols / 2;
  for (Index col = 0; col < kPanelCols; col += kWidth) {
    Values<Real> sums[kWidth][kPanelVectors] = {};
    for (Index k = 0; k < formula.code_count; ++k) {
      const auto gap = broadcast(static_cast<Real>(formula.mismatches[k]));
      SCRCD_UNROLL
      for (Index j = 0; j < kWidth; ++j) {
        SCRCD_UNROLL
        for (Index i = 0; i < kPanelVectors; ++i) {
          const auto codes = load(x + k * kPanelRows<Real> + i * kCount);
          sums[j][i] +=
              codes != z[k * kPanelCols + col + j] ? gap : Values<Real>{};
        }
      }
    }
    SCRCD_UNROLL
    for (Index j = 0; j < kWidth; ++j) {
      SCRCD_UNROLL
      for (Index i = 0; i < kPanelVectors; ++i) {
        Real* sum = out + (col + j) * kTileRows + i * kCount;
        store(sum, load(sum) + sums[j][i]);
      }
    }
  }
}

// gain times the sum of the absolute or squared differences.
template <bool squared, bool weighted, typename Real>
SCRCD_APART void difference_panel(const Formula& formula, const Real* x,
                                  const Real* z, Real gain, Real* out) {
  constexpr Index kCount = Lanes<Real>::kCount;
  constexpr Index kWidth = kPanelCols / 2;
  for (Index col = 0; col < kPanelCols; col += kWidth) {
    Values<Real> sums[kWidth][kPanelVectors] = {};
    for (Index k = 0; k < formula.features; ++k) {
      add_differences<squared, weighted>(formula, k, x, z + col, sums);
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
  const bool is_l1 = formula.pairing == Pairing::l1;
  const Real gain = is_l1 ? 1.0 : -0.5;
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

// Is each squared distance in this panel a fair share of its row's squared
// norm? The expanded form then lost few of its digits.
template <typename Real>
SCRCD_INLINE bool is_well_apart(Real share, const Panels<Real>& rows, Index row,
                                const Real* sums) {
  constexpr Index kCount = Lanes<Real>::kCount;
  Values<Real> failures = {};
  SCRCD_UNROLL
  for (Index i = 0; i < kPanelVectors; ++i) {
    Values<Real> nearest = load(sums + i * kCount);
    SCRCD_UNROLL
    for (Index j = 1; j < kPanelCols; ++j) {
      nearest = at_least(load(sums + j * kTileRows + i * kCount), nearest);
    }
    Values<Real> offsets = load(rows.offsets + row + i * kCount);
    if constexpr (std::is_same_v<Real, float>) {
      offsets += load(rows.remainders + row + i * kCount);
    }
    failures = nearest < share * offsets ? failures : broadcast(Real{1});
  }
  SCRCD_UNROLL
  for (Index width = kCount; width > 1; width /= 2) {
    failures = pair_sums(failures, failures);
  }
  return failures[0] == 0;
}

// The expanded form takes half the operations of differences, but cancels for
// two points that are close together. With one of them near the centre, that
// harms only a kernel with a cusp; otherwise a large error needs
// a large distance, and the entry is too small to show it. With many features
// close pairs are rare, so it pays to try the form and check it.
template <typename Real>
SCRCD_TARGET static void kernel_tile(const Formula& formula,
                                     const Panels<Real>& rows,
                                     const Panels<Real>& cols, Index count,
                                     Real* tile) {
  const Index features = formula.features;
  const auto share = static_cast<Real>(1 / formula.far_threshold);
  const bool expands = can_expand(formula);
  for (Index row = 0; row < kTileRows; row += kPanelRows<Real>) {
    const bool row_is_far = rows.far[row / kPanelRows<Real>] != 0;
    bool tries = expands && features >= kLeastCheckedFeatures;
    for (Index col = 0; col < count; col += kPanelCols) {
      Real* out = tile + col * kTileRows + row;
      const bool is_far = row_is_far && cols.far[col / kPanelCols] != 0;
      const bool is_safe = expands && !is_far && !has_cusp(formula);
      // The offsets of far floats no longer add exactly.
      if (is_safe || (tries && (!is_far || std::is_same_v<Real, double>))) {
        expanded_panel(features, rows, row, cols, col, out);
        if (formula.wide_count > 0) {
          add_wide_features(formula, rows.exact + row * features,
                            cols.exact + col * features, out);
        }
        if (is_safe || is_well_apart(share, rows, row, out)) {
          continue;
        }
        tries = false;
      }
      direct_panel(formula, rows.exact + row * features,
                   cols.exact + col * features, out);
    }
    const Index codes = formula.code_count;
    for (Index col = 0; codes > 0 && col < count; col += kPanelCols) {
      add_mismatches(formula, rows.codes + row * codes,
                     cols.codes + col * codes, tile + col * kTileRows + row);
    }
  }
  apply_profile(formula, tile, count * kTileRows);
}

}  // namespace scrcd::simd::SCRCD_SET
