// The matrix product on packed panels, in double and in single precision.
#pragma once

#include "simd/vector.h"

namespace scrcd::simd::SCRCD_SET {

// A register tile: 12 of AVX2's 16 registers, 24 of AVX-512's 32.
template <typename Real>
using PanelSums = Values<Real>[kPanelCols][kPanelVectors];

template <typename Real>
SCRCD_INLINE void add_outer_product(const Real* a, const Real* b,
                                    PanelSums<Real>& sums) {
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      sums[j][i] += load(a + i * Lanes<Real>::kCount) * b[j];
    }
  }
}

template <typename Real>
constexpr Index kCacheLine = 64 / sizeof(Real);

template <Index count, typename Stored, typename Real>
SCRCD_INLINE void copy_run(const Stored* from, Real* to) {
  if constexpr (std::is_same_v<Stored, Real>) {
    __builtin_memcpy(to, from, count * sizeof(Real));
  } else {
    SCRCD_UNROLL
    for (Index i = 0; i < count; i += kLanes) {
      store(to + i, load_wide(from + i));
    }
  }
}

template <typename Real, Index width, typename Stored>
SCRCD_INLINE void pack_panels(SourceOf<Stored> from, Index count, Index depth,
                              Real* to) {
  for (Index k = 0; k < depth; ++k) {
    const Stored* column = from.data + k * from.stride;
    const Index ahead = k + 4 < depth ? 4 * from.stride : 0;
    for (Index first = 0; first < count; first += width) {
      SCRCD_UNROLL
      for (Index i = 0; i < width; i += kCacheLine<Stored>) {
        __builtin_prefetch(column + ahead + first + i);
      }
      copy_run<width>(column + first, to + first * depth + k * width);
    }
  }
}

// Transposes kLanes runs of kLanes numbers: each round of shuffles moves one
// bit of a number's lane into its row.
template <typename Vector>
SCRCD_INLINE void transpose_square(Vector (&runs)[kLanes]) {
  constexpr std::make_integer_sequence<unsigned, kLanes> kAll;
  SCRCD_UNROLL
  for (Index round = 1; round < kLanes; round *= 2) {
    Vector next[kLanes];
    SCRCD_UNROLL
    for (Index i = 0; i < kLanes / 2; ++i) {
      next[i] = alternate<0>(runs[2 * i], runs[2 * i + 1], kAll);
      next[kLanes / 2 + i] = alternate<1>(runs[2 * i], runs[2 * i + 1], kAll);
    }
    SCRCD_UNROLL
    for (Index i = 0; i < kLanes; ++i) {
      runs[i] = next[i];
    }
  }
}

// A vector's worth of stored columns at a time, so that each is read in order.
template <typename Real, Index width, typename Stored>
SCRCD_INLINE void pack_transposed_panels(SourceOf<Stored> from, Index count,
                                         Index depth, Real* to) {
  for (Index first = 0; first < count; first += kLanes) {
    const Stored* columns = from.data + first * from.stride;
    const Index ahead = first + kLanes < count ? kLanes * from.stride : 0;
    Real* lanes = to + first / width * width * depth + first % width;
    Index k = 0;
    for (; k + kLanes <= depth; k += kLanes) {
      Vec runs[kLanes];
      SCRCD_UNROLL
      for (Index i = 0; i < kLanes; ++i) {
        __builtin_prefetch(columns + ahead + i * from.stride + k);
        runs[i] = load_wide(columns + i * from.stride + k);
      }
      transpose_square(runs);
      SCRCD_UNROLL
      for (Index i = 0; i < kLanes; ++i) {
        store(lanes + (k + i) * width, runs[i]);
      }
    }
    for (; k < depth; ++k) {
      for (Index i = 0; i < kLanes; ++i) {
        lanes[k * width + i] = static_cast<Real>(columns[i * from.stride + k]);
      }
    }
  }
}

template <typename Real, Index width, typename Stored>
SCRCD_TARGET static void pack(SourceOf<Stored> from, bool transposed,
                              Index count, Index depth, Real* to) {
  const Index whole = count / width * width;
  if (transposed) {
    pack_transposed_panels<Real, width>(from, whole, depth, to);
  } else {
    pack_panels<Real, width>(from, whole, depth, to);
  }
  const Index across = transposed ? from.stride : 1;
  const Index along = transposed ? 1 : from.stride;
  for (Index k = 0; whole < count && k < depth; ++k) {
    for (Index i = 0; i < width; ++i) {
      to[whole * depth + k * width + i] = static_cast<Real>(
          whole + i < count ? from.data[(whole + i) * across + k * along] : 0);
    }
  }
}

template <typename Real>
SCRCD_INLINE void sum_panels(Index depth, const Real* a, const Real* b,
                             Target c, PanelSums<Real>& sums) {
  constexpr Index kRows = kPanelRows<Real>;
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kRows; i += 8) {
      __builtin_prefetch(c.data + j * c.stride + i);
    }
    __builtin_prefetch(c.data + j * c.stride + kRows - 1);
  }
#pragma GCC unroll 4
  for (Index k = 0; k < depth; ++k) {
    add_outer_product(a + k * kRows, b + k * kPanelCols, sums);
  }
}

SCRCD_TARGET static void panel_product(Index depth, const double* a,
                                       const double* b, double sign, Target c) {
  PanelSums<double> sums = {};
  sum_panels(depth, a, b, c, sums);
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      double* out = c.data + j * c.stride + i * kLanes;
      store(out, load(out) + sign * sums[j][i]);
    }
  }
}

SCRCD_TARGET static void float_panel_product(Index depth, const float* a,
                                             const float* b, double sign,
                                             Target c) {
  PanelSums<float> sums = {};
  sum_panels(depth, a, b, c, sums);
  SCRCD_UNROLL
  for (Index j = 0; j < kPanelCols; ++j) {
    SCRCD_UNROLL
    for (Index i = 0; i < kPanelVectors; ++i) {
      double* out = c.data + j * c.stride + 2 * i * kLanes;
      store(out, load(out) + sign * widen<0>(sums[j][i]));
      store(out + kLanes, load(out + kLanes) + sign * widen<1>(sums[j][i]));
    }
  }
}

}  // namespace scrcd::simd::SCRCD_SET
