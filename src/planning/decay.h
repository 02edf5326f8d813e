#pragma once

#include <algorithm>
#include <utility>

#include "runtime/types.h"

namespace scrcd {

// How fast a factor's trace error falls with its rank.
class Decay {
 public:
  Decay() = default;
  // trace(A - F F') for each rank from 0, and far_share() for each number of
  // neighbours from 0.
  explicit Decay(std::vector<double> traces,
                 Vector far_shares = Vector::Ones(1))
      : traces_(std::move(traces)), far_shares_(std::move(far_shares)) {}

  const std::vector<double>& traces() const { return traces_; }
  const Vector& far_shares() const { return far_shares_; }
  Index known_rank() const { return length(traces_) - 1; }
  // The trace that a pivot removes near `rank`, extrapolated if need be. For
  // random pivots that is a mean of the eigenvalues left, weighted by their
  // size.
  double slope(Index rank) const;
  // The trace that is left at `rank`, or at the last known one.
  double left(Index rank) const {
    return traces_[std::min(rank, known_rank())];
  }
  // The share of the first pivots' slope that comes from rows beyond their
  // nearest `neighbours`; 1 if it was not measured.
  double far_share(Index neighbours) const {
    return far_shares_[std::min(neighbours, far_shares_.size() - 1)];
  }

 private:
  std::vector<double> traces_{0};
  Vector far_shares_ = Vector::Ones(1);
};

}  // namespace scrcd
