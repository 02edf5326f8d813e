#include "operators/callback.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "linalg/product.h"
#include "operators/dense.h"
#include "runtime/error.h"

namespace scrcd {

namespace {

// How many columns to ask for at once, to bound the caller's memory.
Index strip_width(Index rows) {
  return ceil_div(1 << 20, std::max(rows, Index{1}));
}

std::string place(Index row, Index col) {
  return "A[" + std::to_string(row + 1) + ", " + std::to_string(col + 1) + "]";
}

}  // namespace

void CallbackOperator::block(const Indices& rows, const Indices& cols,
                             MatrixRef out) const {
  const Index width = strip_width(length(rows));
  for (Index first = 0; !rows.empty() && first < length(cols); first += width) {
    const Index count = std::min(width, length(cols) - first);
    entries_(rows, slice(cols, first, count), out.middleCols(first, count));
    executor_.poll();
  }
}

void CallbackOperator::add_columns_product(const Indices& cols,
                                           const ConstMatrixRef& v,
                                           MatrixRef out) const {
  const Index width = std::min(strip_width(size()), length(cols));
  Matrix strip(size(), width);
  for (Index first = 0; first < length(cols); first += width) {
    const Index count = std::min(width, length(cols) - first);
    columns(slice(cols, first, count), strip.leftCols(count));
    scrcd::add_product(executor_, out, strip.leftCols(count),
                       v.middleRows(first, count));
  }
}

void CallbackOperator::add_product(const ConstMatrixRef& v, MatrixRef out,
                                   double accuracy) const {
  if (multiply_) {
    multiply_(v, out);
    executor_.poll();
  } else {
    Operator::add_product(v, out, accuracy);
  }
}

Operator::Costs CallbackOperator::costs(double /*accuracy*/) const {
  constexpr double kEntry = 1000;
  const double entries = std::pow(static_cast<double>(size()), 2);
  return {2 * kEntry, kEntry * entries, kEntry * entries, 1.5 * entries};
}

// The one place where both triangles are at hand, so the checks are here. They
// are loose enough for a kernel that takes the root of an expanded distance.
void CallbackOperator::principal_block(const Indices& indices,
                                       MatrixRef out) const {
  constexpr double kTolerance = 1e-6;
  block(indices, indices, out);
  const Indices found = first_asymmetry(executor_, out, kTolerance);
  if (!found.empty()) {
    const Index row = indices[found[0]];
    const Index col = indices[found[1]];
    throw Error("not_symmetric",
                "The matrix is not symmetric: " + place(row, col) +
                    " differs from " + place(col, row) + ".");
  }
  for (Index j = 0; j < length(indices); ++j) {
    const double given = diagonal_[indices[j]];
    if (std::abs(out(j, j) - given) > kTolerance * std::abs(given)) {
      throw Error("argument", "`diagonal` disagrees with `entries` at " +
                                  place(indices[j], indices[j]) + ".");
    }
  }
}

}  // namespace scrcd
