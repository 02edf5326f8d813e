// Vectors for the instruction set that the including file names with
// SCRCD_TARGET, SCRCD_LANES, SCRCD_PANEL_COLS and a namespace, SCRCD_SET. That
// keeps the instruction sets from ever mixing.
#pragma once

#include <cmath>
#include <cstdint>
#include <iterator>
#include <limits>
#include <type_traits>

#include "simd/loops.h"

#define SCRCD_INLINE SCRCD_TARGET __attribute__((always_inline)) static inline
// Inlined together, loops that need every register make each other spill.
#define SCRCD_APART SCRCD_TARGET __attribute__((noinline)) static
#define SCRCD_UNROLL _Pragma("GCC unroll 24")

namespace scrcd::simd::SCRCD_SET {

constexpr Index kLanes = SCRCD_LANES;
constexpr Index kPanelVectors = 3;
constexpr Index kPanelCols = SCRCD_PANEL_COLS;

using Vec = double __attribute__((vector_size(8 * SCRCD_LANES)));
using Floats = float __attribute__((vector_size(8 * SCRCD_LANES)));
using HalfFloats = float __attribute__((vector_size(4 * SCRCD_LANES)));

// What differs between the two precisions. `kRound`: adding it rounds to an
// integer and leaves that in the low bits. `kSeries`: 1 + f g(f), where g
// interpolates (2^f - 1) / f at Chebyshev nodes.
template <typename Real>
struct Lanes;

template <>
struct Lanes<double> {
  using Values = Vec;
  using Bits = std::uint64_t __attribute__((vector_size(8 * SCRCD_LANES)));
  static constexpr Index kCount = kLanes;
  static constexpr double kRound = 6755399441055744.0;
  static constexpr double kSeries[] = {7.070977866508139e-09,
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
};

template <>
struct Lanes<float> {
  using Values = Floats;
  using Bits = std::uint32_t __attribute__((vector_size(8 * SCRCD_LANES)));
  static constexpr Index kCount = 2 * kLanes;
  static constexpr float kRound = 12582912.0F;
  static constexpr float kSeries[] = {0.000154531629F,
                                      0.00133908634F,
                                      0.00961808256F,
                                      0.0555035711F,
                                      0.240226508F,
                                      0.693147188F,
                                      1.0F};
};

template <typename Real>
using Values = typename Lanes<Real>::Values;

template <typename Real>
constexpr Index kPanelRows = kPanelVectors* Lanes<Real>::kCount;

template <typename Real>
SCRCD_INLINE Values<Real> load(const Real* from) {
  Values<Real> value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <typename Real>
SCRCD_INLINE void store(Real* to, Values<Real> value) {
  __builtin_memcpy(to, &value, sizeof value);
}

// The first or the second half of the lanes.
SCRCD_INLINE Vec widen(Floats value, Index half) {
  Vec wide = {};
  SCRCD_UNROLL
  for (Index lane = 0; lane < kLanes; ++lane) {
    wide[lane] = value[half * kLanes + lane];
  }
  return wide;
}

// These two convert as they store.
SCRCD_INLINE void store(float* to, Vec value) {
  const auto narrow = __builtin_convertvector(value, HalfFloats);
  __builtin_memcpy(to, &narrow, sizeof narrow);
}

SCRCD_INLINE void store(double* to, Floats value) {
  store(to, widen(value, 0));
  store(to + kLanes, widen(value, 1));
}

template <typename Real>
SCRCD_INLINE Values<Real> broadcast(Real value) {
  return value - Values<Real>{};
}

SCRCD_INLINE double lane_sum(Vec value) {
  double pair[2] = {value[0], value[1]};
  SCRCD_UNROLL
  for (Index lane = 2; lane < kLanes; ++lane) {
    pair[lane % 2] += value[lane];
  }
  return pair[0] + pair[1];
}

template <typename Real>
SCRCD_INLINE Values<Real> absolute(Values<Real> value) {
  using Bits = typename Lanes<Real>::Bits;
  return reinterpret_cast<Values<Real>>(reinterpret_cast<Bits>(value) &
                                        (~Bits{} >> 1U));
}

// `least` for NaN, too.
template <typename Real>
SCRCD_INLINE Values<Real> at_least(Values<Real> value, Real least) {
#ifdef SCRCD_MAX_DOUBLES
  if constexpr (std::is_same_v<Real, double>) {
    return SCRCD_MAX_DOUBLES(value, broadcast(least));
  } else {
    return SCRCD_MAX_FLOATS(value, broadcast(least));
  }
#else
  return value > least ? value : broadcast(least);
#endif
}

template <typename Real>
SCRCD_INLINE Values<Real> square_root(Values<Real> value) {
#ifdef SCRCD_SQRT_DOUBLES
  if constexpr (std::is_same_v<Real, double>) {
    return SCRCD_SQRT_DOUBLES(value);
  } else {
    return SCRCD_SQRT_FLOATS(value);
  }
#else
  SCRCD_UNROLL
  for (Index lane = 0; lane < Lanes<Real>::kCount; ++lane) {
    value[lane] = std::sqrt(value[lane]);
  }
  return value;
#endif
}

// Replaces each t <= 0 by 2^t, right to a few units of rounding. The result is
// 0 where it would underflow and for NaN, which is what an overflowing distance
// leaves. The vectors are interleaved to hide the latency of the polynomial.
template <typename Real, Index count>
SCRCD_INLINE void power_of_two(Values<Real> (&t)[count]) {
  using Bits = typename Lanes<Real>::Bits;
  constexpr Real kRound = Lanes<Real>::kRound;
  constexpr Real kLeast = 1 - std::numeric_limits<Real>::max_exponent;
  constexpr unsigned kFractionBits = std::numeric_limits<Real>::digits - 1;
  constexpr auto& kSeries = Lanes<Real>::kSeries;
  constexpr Index kTerms = std::size(kSeries);
  Values<Real> fraction[count];
  Bits exponent[count];
  SCRCD_UNROLL
  for (Index i = 0; i < count; ++i) {
    const Values<Real> clamped = at_least(t[i], kLeast);
    const Values<Real> rounded = clamped + kRound;
    fraction[i] = clamped - (rounded - kRound);
    exponent[i] = reinterpret_cast<Bits>(rounded) << kFractionBits;
    t[i] = broadcast(kSeries[0]);
  }
  SCRCD_UNROLL
  for (Index term = 1; term < kTerms; ++term) {
    SCRCD_UNROLL
    for (Index i = 0; i < count; ++i) {
      t[i] = t[i] * fraction[i] + kSeries[term];
    }
  }
  SCRCD_UNROLL
  for (Index i = 0; i < count; ++i) {
    t[i] = reinterpret_cast<Values<Real>>(reinterpret_cast<Bits>(t[i]) +
                                          exponent[i]);
  }
}

}  // namespace scrcd::simd::SCRCD_SET
