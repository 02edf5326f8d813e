#include "kernels/level_places.h"

#include <cmath>
#include <cstdint>
#include <cstring>

namespace scrcd {

namespace {

// The squared distances then vary by a quarter of their mean.
constexpr Index kDimensions = 16;

// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
std::uint64_t scrambled(double code) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &code, sizeof bits);
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return bits ^ (bits >> 31U);
}

}  // namespace

// Each level lies at a corner of a cube.
Matrix with_level_places(Matrix places, const Matrix& codes,
                         const Vector& weights) {
  const Index first = places.rows();
  places.conservativeResize(first + kDimensions * codes.rows(),
                            Eigen::NoChange);
  const Vector halves = weights / std::sqrt(static_cast<double>(kDimensions));
  for (Index i = 0; i < codes.cols(); ++i) {
    for (Index k = 0; k < codes.rows(); ++k) {
      std::uint64_t bits = scrambled(codes(k, i));
      for (Index axis = 0; axis < kDimensions; ++axis, bits <<= 1U) {
        places(first + k * kDimensions + axis, i) =
            bits >> 63U == 0 ? halves[k] : -halves[k];
      }
    }
  }
  return places;
}

}  // namespace scrcd
