#pragma once

#include <memory>

#include "linalg/operand.h"
#include "linalg/psd_inverse.h"
#include "preconditioners/preconditioner.h"

namespace scrcd {

struct LowRank {
  SplitColumns factor;
  Vector norms;                       // of its columns, squared
  double unexplained;                 // the trace of A - F F'
  std::shared_ptr<const void> owner;  // keeps the factor alive, if not null
};

// M = F F' + t diag(d), for one multiplier t or one for each right-hand side.
// They share the passes over F.
class Woodbury : public Preconditioner {
 public:
  Woodbury(Executor executor, const LowRank& low_rank, const Vector& diagonal,
           const Vector& multipliers);

  Matrix apply(const Matrix& r, const Indices& columns) const override;

 private:
  Index core_of(Index column) const {
    return length(cores_) == 1 ? 0 : core_of_[column];
  }

  Executor executor_;
  LowRank low_rank_;
  Vector inverse_diagonal_;
  // Equal multipliers in a row share a core.
  Indices core_of_;
  std::vector<double> multipliers_;
  std::vector<PsdInverse> cores_;  // F' diag(d)^-1 F + t I
};

// The lower triangle of F' diag(weights) F. `precision` is that of its tail's
// own corner.
Matrix weighted_gram(const Executor& executor, const SplitColumns& factor,
                     const Vector& weights,
                     Precision precision = Precision::full);

}  // namespace scrcd
