#pragma once

#include <optional>

#include "kernels/kernel_term.h"
#include "linalg/product.h"
#include "operators/sum_geometry.h"
#include "runtime/executor.h"

namespace scrcd {

// Points under a sum of terms. Unlike an operator it may be read from tasks.
class Cloud {
 public:
  // `x` has a point in each row, and is copied.
  Cloud(const Executor& executor, std::vector<KernelTerm> terms,
        const ConstMatrixRef& x);
  // Other points under the same kernel, or with other `variances` of its terms.
  Cloud(const Executor& executor, const Cloud& like, const ConstMatrixRef& x,
        const Vector& variances = {});

  Index size() const { return size_; }
  Index terms() const { return length(terms_); }
  Vector diagonal(const Indices& rows) const;
  // The lower triangle among some points.
  Matrix within(const Executor& executor, const Indices& rows) const;
  // With points of the cloud that this one is like, or of itself.
  Matrix cross(const Executor& executor, const Indices& rows,
               const Cloud& other, const Indices& cols) const;

 private:
  // The columns of x that a factor reads, with a point in each column.
  struct Factor {
    Matrix points;
    Kernel kernel;
  };
  struct Term {
    double variance;
    Vector codes;  // empty without a group
    std::vector<Factor> factors;
  };

  Matrix entries(const Executor& executor, const Indices& rows,
                 const Cloud& other, const Indices& cols, Fill fill) const;

  Index size_;
  std::vector<KernelTerm> settings_;
  std::vector<Term> terms_;
};

// Where points lie for a sum of terms: near ones are strongly correlated.
class Placer {
 public:
  // `x` has typical points, one in each row.
  Placer(const Executor& executor, const std::vector<KernelTerm>& terms,
         const ConstMatrixRef& x);

  // A column for each row of z.
  Matrix places(const Executor& executor, const ConstMatrixRef& z) const;

 private:
  Matrix some_places(const ConstMatrixRef& z) const;

  // Of a single kernel; or else of a sum, whose `groups_` lie apart.
  std::optional<Kernel> kernel_;
  Indices columns_;
  std::optional<SumGeometry> geometry_;
  Indices groups_;
};

// The Cholesky factor of a `kernel` block plus its `noise`. More noise stands
// in for one that is lost in the rounding errors of entries of this `scale`.
Matrix noisy_factor(const Executor& executor, const Matrix& kernel,
                    const Vector& noise, const Vector& scale,
                    Precision precision = Precision::full);

}  // namespace scrcd
