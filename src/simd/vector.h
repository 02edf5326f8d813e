// A vector of doubles for the instruction set that the including file names
// with SCRCD_TARGET, SCRCD_LANES and SCRCD_PANEL_COLS. All that is built on it
// has internal linkage, so that the instruction sets never mix.
#pragma once

#include <cmath>
#include <cstdint>

#include "simd/loops.h"

#define SCRCD_INLINE SCRCD_TARGET __attribute__((always_inline)) static inline
#define SCRCD_UNROLL _Pragma("GCC unroll 24")

namespace scrcd::simd {

constexpr Index kLanes = SCRCD_LANES;
constexpr Index kPanelVectors = 3;
constexpr Index kPanelRows = kPanelVectors * kLanes;
constexpr Index kPanelCols = SCRCD_PANEL_COLS;

using Vec = double __attribute__((vector_size(8 * SCRCD_LANES)));
using Bits = std::uint64_t __attribute__((vector_size(8 * SCRCD_LANES)));

SCRCD_INLINE Vec load(const double* from) {
  Vec value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

SCRCD_INLINE void store(double* to, Vec value) {
  __builtin_memcpy(to, &value, sizeof value);
}

SCRCD_INLINE Vec broadcast(double value) { return value - Vec{}; }

SCRCD_INLINE double lane_sum(Vec value) {
  double pair[2] = {value[0], value[1]};
  SCRCD_UNROLL
  for (Index lane = 2; lane < kLanes; ++lane) {
    pair[lane % 2] += value[lane];
  }
  return pair[0] + pair[1];
}

SCRCD_INLINE Vec absolute(Vec value) {
  return reinterpret_cast<Vec>(reinterpret_cast<Bits>(value) & (~0ULL >> 1U));
}

// `least` for NaN, too.
SCRCD_INLINE Vec at_least(Vec value, double least) {
#ifdef SCRCD_MAX
  return SCRCD_MAX(value, broadcast(least));
#else
  return value > least ? value : broadcast(least);
#endif
}

SCRCD_INLINE Vec square_root(Vec value) {
#ifdef SCRCD_SQRT
  return SCRCD_SQRT(value);
#else
  SCRCD_UNROLL
  for (Index lane = 0; lane < kLanes; ++lane) {
    value[lane] = std::sqrt(value[lane]);
  }
  return value;
#endif
}

// Replaces each t <= 0 by 2^t, with a relative error below 1e-15. The result is
// 0 from -1023 down and for NaN, which is what an overflowing distance leaves.
// The vectors are interleaved to hide the latency of the polynomial.
template <Index count>
SCRCD_INLINE void power_of_two(Vec (&t)[count]) {
  // Adding this rounds to an integer and leaves it in the low bits.
  constexpr double kRound = 6755399441055744.0;
  // 1 + f g(f), where g interpolates (2^f - 1) / f at Chebyshev nodes.
  constexpr double kSeries[] = {7.070977866508139e-09,
                                1.0205905413765595e-07,
                                1.3215451633221434e-06,
                                1.5252672924850737e-05,
                                0.00015403530424776529,
                                0.0013333558200794592,
                                0.009618129107618665,
                                0.05550410866465167,
                                0.24022650695910075,
                                0.6931471805599462,
                                1.0};
  Vec fraction[count];
  Bits exponent[count];
  SCRCD_UNROLL
  for (Index i = 0; i < count; ++i) {
    const Vec clamped = at_least(t[i], -1023);
    const Vec rounded = clamped + kRound;
    fraction[i] = clamped - (rounded - kRound);
    exponent[i] = reinterpret_cast<Bits>(rounded) << 52U;
    t[i] = broadcast(kSeries[0]);
  }
  SCRCD_UNROLL
  for (Index term = 1; term < 11; ++term) {
    SCRCD_UNROLL
    for (Index i = 0; i < count; ++i) {
      t[i] = t[i] * fraction[i] + kSeries[term];
    }
  }
  SCRCD_UNROLL
  for (Index i = 0; i < count; ++i) {
    t[i] = reinterpret_cast<Vec>(reinterpret_cast<Bits>(t[i]) + exponent[i]);
  }
}

}  // namespace scrcd::simd
