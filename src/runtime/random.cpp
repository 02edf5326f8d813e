#include "runtime/random.h"

#include <algorithm>
#include <cmath>

namespace scrcd {

double Random::uniform() {
  return static_cast<double>(engine_() >> 11U) * 0x1p-53;
}

double Random::normal() {
  constexpr double kTurn = 6.283185307179586;
  const double radius = std::sqrt(-2 * std::log(1 - uniform()));
  return radius * std::cos(kTurn * uniform());
}

double Random::sign() { return uniform() < 0.5 ? -1 : 1; }

Index Random::below(Index count) {
  return static_cast<Index>(engine_() % static_cast<std::uint64_t>(count));
}

Indices Random::distinct(Index size, Index count) {
  Indices order = index_range(size);
  for (Index i = 0; i < count; ++i) {
    std::swap(order[i], order[i + below(size - i)]);
  }
  return slice(order, 0, count);
}

Matrix Random::matrix(Index rows, Index cols, bool signs) {
  Matrix draws(rows, cols);
  std::generate_n(draws.data(), draws.size(),
                  [&] { return signs ? sign() : normal(); });
  return draws;
}

WeightedSampler::WeightedSampler(const Vector& weights)
    : leaves_(weights.size()),
      support_((weights.array() > 0).count()),
      sums_(2 * leaves_) {
  std::copy_n(weights.data(), leaves_, sums_.begin() + leaves_);
  for (Index node = leaves_ - 1; node > 0; --node) {
    sums_[node] = sums_[2 * node] + sums_[2 * node + 1];
  }
}

Index WeightedSampler::draw(Random& random) const {
  double position = random.uniform() * sums_[1];
  Index node = 1;
  while (node < leaves_) {
    node *= 2;
    if (position >= sums_[node] && sums_[node + 1] > 0) {
      position -= sums_[node];
      ++node;
    }
  }
  return node - leaves_;
}

Indices WeightedSampler::draw_set(Index count, bool replace, Random& random) {
  Indices drawn(replace ? count : std::min(count, support_));
  std::vector<double> removed;
  for (Index& index : drawn) {
    index = draw(random);
    if (!replace) {
      removed.push_back(sums_[leaves_ + index]);
      set_weight(index, 0);
    }
  }
  for (Index i = 0; i < length(removed); ++i) {
    set_weight(drawn[i], removed[i]);
  }
  std::sort(drawn.begin(), drawn.end());
  drawn.erase(std::unique(drawn.begin(), drawn.end()), drawn.end());
  return drawn;
}

void WeightedSampler::set_weight(Index index, double weight) {
  sums_[leaves_ + index] = weight;
  for (Index node = (leaves_ + index) / 2; node > 0; node /= 2) {
    sums_[node] = sums_[2 * node] + sums_[2 * node + 1];
  }
}

}  // namespace scrcd
