#pragma once

#include "kernels/kernel_term.h"
#include "runtime/executor.h"

namespace scrcd {

// Where the rows of a sum of terms lie. Local methods come after some pivots,
// so the locations follow the terms that pivots explain least: the radial ones
// among those if there are any, and else the groups.
class SumGeometry {
 public:
  // The matrix of one term on some rows of x.
  using Entries = std::function<Matrix(const KernelTerm&, const Matrix&)>;

  SumGeometry(const Executor& executor, const std::vector<KernelTerm>& terms,
              const Matrix& x, const Entries& entries);

  // One column a row of x; null if no term is radial or has a group.
  const Matrix* locations() const {
    return locations_.rows() > 0 ? &locations_ : nullptr;
  }
  bool is_radial() const { return !columns_.empty() || !matched_.empty(); }
  bool has_levels() const { return has_levels_; }
  // Does the term fall with the distance between locations, and know no other
  // column? None does if the levels of a group lie apart.
  bool is_in_field(const KernelTerm& term) const;
  // The locations of the rows of z, but for their levels. It must be radial.
  Matrix places(const ConstMatrixRef& z) const;
  // Rows like those of x at other locations, for such terms.
  Matrix points_at(const Matrix& locations) const;

 private:
  void weigh_columns(const std::vector<KernelTerm>& terms, const Matrix& x);
  void part_levels(const std::vector<KernelTerm>& terms, const Matrix& x);

  // But for groups, the locations are (x - centre) * weights in these columns,
  // and the places of the matched ones; along these axes if there are any.
  Indices columns_;
  Indices matched_;
  Vector level_weights_;
  Vector centre_;
  Vector weights_;
  Matrix axes_;
  Matrix locations_;
  bool has_levels_ = false;
};

}  // namespace scrcd
