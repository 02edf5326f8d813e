#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>

#include "runtime/types.h"

namespace scrcd {

// A v, to the accuracy that Operator defines. Column j of v belongs to
// right-hand side columns[j].
using Product = std::function<Matrix(const Matrix& v, const Indices& columns,
                                     double accuracy)>;

struct Work {
  double steps = 0;
  double epochs = 0;
};

// What a method has besides its iterate, so that a later run can go on as this
// one would have.
struct State {
  // Each has a column for each right-hand side, and scales with it.
  std::vector<Matrix> vectors;
  Vector numbers;
};

// One method for A x = b. It only iterates: stopping, history and the final
// check belong to the driver and its monitor.
class Iteration {
 public:
  virtual ~Iteration() = default;

  // Begins on A correction = b, each of whose columns has a norm near 1 or is
  // 0. Column j needs no more work once its residual's norm is targets[j].
  virtual void start(const Matrix& b, const Vector& targets) = 0;
  // Does about one epoch, and at most `epochs`. Nothing if no step would help;
  // no steps if none fits.
  virtual std::optional<Work> advance(double epochs) = 0;

  virtual Matrix correction() const = 0;
  // b - A correction, as the method tracks it.
  virtual const Matrix& residual() const = 0;

  virtual State state() const { return {}; }
  // Follows start(), with vectors of the shape of its b. They may be those of
  // another method or system, and must do no harm then. The set-up drew what it
  // did in the earlier run, so the steps draw from a new `seed`.
  virtual void resume(const State& /*state*/, std::uint64_t /*seed*/) {}
};

// Deals out steps of a fixed share of an epoch, in batches that end as close
// below each whole epoch as they can.
class StepSchedule {
 public:
  StepSchedule(Index block_size, Index size)
      : block_size_(block_size), size_(size) {}

  Work next(double epochs) {
    const double share =
        static_cast<double>(block_size_) / static_cast<double>(size_);
    const Index due =
        std::max(Index{1}, ++batches_ * size_ / block_size_ - steps_);
    const double steps =
        std::min(static_cast<double>(due), std::floor(epochs / share + 1e-6));
    steps_ += static_cast<Index>(steps);
    return {steps, steps * share};
  }

 private:
  Index block_size_;
  Index size_;
  Index batches_ = 0;
  Index steps_ = 0;
};

}  // namespace scrcd
