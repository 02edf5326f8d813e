#pragma once

#include <utility>

#include "kernels/kernel_term.h"
#include "runtime/executor.h"

namespace scrcd {

// Of a kernel, for a few of the points and a group of the targets.
struct LocalEntries {
  Matrix within;  // the lower triangle among the points
  Matrix cross;   // a row for each target
  Vector prior;   // each target's own
};

// One factor's columns of the points and of the targets.
class FactorCloud {
 public:
  FactorCloud(const Executor& executor, const KernelFactor& factor,
              const ConstMatrixRef& x, const ConstMatrixRef& targets);

  std::pair<Matrix, Matrix> places() const;
  LocalEntries entries(const Executor& executor, const Indices& support,
                       const Indices& group) const;

 private:
  Matrix points_;
  Matrix targets_;
  Kernel kernel_;
};

// Points and targets, one in each row, under a sum of terms. Unlike an operator
// it may be read from tasks. It keeps references to its arguments.
class Cloud {
 public:
  Cloud(const Executor& executor, const std::vector<KernelTerm>& terms,
        const ConstMatrixRef& x, const ConstMatrixRef& targets);

  // Where the points, and then the targets, lie for the kernel: a column each.
  std::pair<Matrix, Matrix> places(const Executor& executor) const;
  LocalEntries entries(const Executor& executor, const Indices& support,
                       const Indices& group) const;

 private:
  LocalEntries of_term(const Executor& executor, Index k,
                       const Indices& support, const Indices& group) const;
  // 1 where two rows share the term's level, or if it has no group.
  LocalEntries matches(const KernelTerm& term, const Indices& support,
                       const Indices& group) const;

  const std::vector<KernelTerm>& terms_;
  const ConstMatrixRef& x_;
  const ConstMatrixRef& targets_;
  std::vector<std::vector<FactorCloud>> factors_;
};

}  // namespace scrcd
