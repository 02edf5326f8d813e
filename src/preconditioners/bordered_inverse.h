// The preconditioner of a matrix, carried over to one with more rows. With W
// the weights by which earlier rows predict some new ones, and U = [-W; I], it
// adds U (U'A U)^-1 U' for those. That is exact if W is.
#pragma once

#include <memory>

#include "operators/operator.h"
#include "preconditioners/preconditioner.h"

namespace scrcd {

class BorderedInverse : public Preconditioner {
 public:
  // `earlier` is for the first `size` rows of `matrix`. Null if the new rows
  // make it singular.
  static std::shared_ptr<const Preconditioner> make(
      const Executor& executor, const Operator& matrix,
      const std::shared_ptr<const Preconditioner>& earlier, Index size);

  Matrix apply(const Matrix& r, const Indices& columns) const override;
  Vector quadratic_forms(const Matrix& r) const override;
  bool is_exact() const override { return first_->is_exact(); }

 private:
  // Some columns of U (U'A U)^-1/2, on the rows where they are not 0.
  struct Border {
    Indices support;
    Matrix columns;
  };

  BorderedInverse(Executor executor,
                  std::shared_ptr<const Preconditioner> first, Index size);
  bool add_exact_border(const Operator& matrix, Index size);
  bool add_local_border(const Operator& matrix, const Vector& scale,
                        const Indices& members, const Indices& earlier);
  Matrix whitened(const Border& border, const Matrix& r) const;

  Executor executor_;
  std::shared_ptr<const Preconditioner> first_;
  Index first_size_;
  std::vector<std::shared_ptr<const Border>> borders_;
};

}  // namespace scrcd
