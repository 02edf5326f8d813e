// Vectors for the instruction set that the including file names with
// SCRCD_TARGET, SCRCD_LANES, SCRCD_PANEL_COLS and a namespace, SCRCD_SET. That
// keeps the instruction sets from ever mixing. The file may also name
// instructions that compilers do not find: SCRCD_SQRT_*, SCRCD_MAX_*.
#pragma once

#include <cmath>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "simd/loops.h"

// GCC fuses multiply-adds unasked; older versions of clang do not.
#ifdef __clang__
#pragma STDC FP_CONTRACT ON
#endif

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

template <typename Real>
struct Lanes;

template <>
struct Lanes<double> {
  using Values = Vec;
  using Bits = std::uint64_t __attribute__((vector_size(8 * SCRCD_LANES)));
  static constexpr Index kCount = kLanes;
};

template <>
struct Lanes<float> {
  using Values = Floats;
  using Bits = std::uint32_t __attribute__((vector_size(8 * SCRCD_LANES)));
  static constexpr Index kCount = 2 * kLanes;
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
template <Index half>
SCRCD_INLINE Vec widen(Floats value) {
  Vec wide = {};
  SCRCD_UNROLL
  for (Index lane = 0; lane < kLanes; ++lane) {
    wide[lane] = value[half * kLanes + lane];
  }
  return wide;
}

// kLanes numbers of either precision, as doubles.
template <typename Stored>
SCRCD_INLINE Vec load_wide(const Stored* from) {
  if constexpr (std::is_same_v<Stored, double>) {
    return load(from);
  } else {
    Vec wide = {};
    SCRCD_UNROLL
    for (Index lane = 0; lane < kLanes; ++lane) {
      wide[lane] = from[lane];
    }
    return wide;
  }
}

// This converts as it stores.
SCRCD_INLINE void store(float* to, Vec value) {
  const auto narrow = __builtin_convertvector(value, HalfFloats);
  __builtin_memcpy(to, &narrow, sizeof narrow);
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
template <typename Vector>
SCRCD_INLINE Vector at_least(Vector value, Vector least) {
#ifdef SCRCD_MAX_DOUBLES
  if constexpr (std::is_same_v<Vector, Vec>) {
    return SCRCD_MAX_DOUBLES(value, least);
  } else {
    return SCRCD_MAX_FLOATS(value, least);
  }
#else
  return value > least ? value : least;
#endif
}

template <typename Vector>
SCRCD_INLINE Vector square_root(Vector value) {
#ifdef SCRCD_SQRT_DOUBLES
  if constexpr (std::is_same_v<Vector, Vec>) {
    return SCRCD_SQRT_DOUBLES(value);
  } else {
    return SCRCD_SQRT_FLOATS(value);
  }
#else
  SCRCD_UNROLL
  for (std::size_t lane = 0; lane < sizeof value / sizeof value[0]; ++lane) {
    value[lane] = std::sqrt(value[lane]);
  }
  return value;
#endif
}

// Every second lane of a and then of b, from `first`.
template <unsigned first, typename Vector, unsigned... lanes>
SCRCD_INLINE Vector alternate(Vector a, Vector b,
                              std::integer_sequence<unsigned, lanes...>) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, (2 * lanes + first)...);
#else
  return __builtin_shuffle(a, b, decltype(a < b){(2 * lanes + first)...});
#endif
}

// The sums of neighbouring lanes: those of a, then those of b.
template <typename Vector>
SCRCD_INLINE Vector pair_sums(Vector a, Vector b) {
  constexpr std::make_integer_sequence<unsigned, sizeof a / sizeof a[0]> kAll;
  return alternate<0>(a, b, kAll) + alternate<1>(a, b, kAll);
}

}  // namespace scrcd::simd::SCRCD_SET
