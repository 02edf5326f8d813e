#pragma once

#include <cstdint>
#include <random>

#include "runtime/types.h"

namespace scrcd {

// The standard library's distributions differ between compilers; these do not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  std::uint64_t seed() { return engine_(); }
  double uniform();  // in [0, 1)
  double normal();
  double sign();
  Index below(Index count);
  // `count` distinct numbers below `size`, in random order.
  Indices distinct(Index size, Index count);
  // Independent standard normal entries, or random signs.
  Matrix matrix(Index rows, Index cols, bool signs = false);

 private:
  std::mt19937_64 engine_;
};

// Draws indices with probability proportional to fixed weights.
class WeightedSampler {
 public:
  explicit WeightedSampler(const Vector& weights);

  // The number of positive weights; draws need at least one.
  Index support() const { return support_; }
  Index draw(Random& random) const;
  // The sorted, distinct indices among `count` draws.
  Indices draw_set(Index count, bool replace, Random& random);

 private:
  void set_weight(Index index, double weight);

  Index leaves_;
  Index support_;
  std::vector<double> sums_;  // a binary tree; node k has children 2k, 2k + 1
};

}  // namespace scrcd
