#pragma once

#include "runtime/types.h"

namespace scrcd {

// Replaces a step by the best combination, in the A-norm of the error, of it
// and the last few. The stored steps are A-orthonormal and the residual is
// orthogonal to them, so Gram-Schmidt and a line search find that combination.
class Momentum {
 public:
  static constexpr Index kMemory = 10;

  // Changes `step` and its image A step, given the residual before the step.
  // False if it leaves them as they are.
  bool improve(Eigen::Ref<Vector> step, Eigen::Ref<Vector> image,
               const Eigen::Ref<const Vector>& residual);
  // Makes a residual that was corrected orthogonal to the stored steps again.
  void restore(Eigen::Ref<Vector> x, Eigen::Ref<Vector> residual) const;
  // The oldest first.
  const std::vector<Vector>& steps() const { return steps_; }

 private:
  std::vector<Vector> steps_;
  std::vector<Vector> images_;
};

}  // namespace scrcd
