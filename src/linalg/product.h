// Threaded matrix products on the package's own loops, so that speed does not
// depend on the BLAS that R was built with.
#pragma once

#include "linalg/operand.h"
#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

inline simd::Target target(MatrixRef matrix, Index row, Index col) {
  return {&matrix(row, col), matrix.outerStride()};
}

// With `lower`, entries above the diagonal may or may not be updated.
enum class Fill { all, lower };

// Up to this many columns, packing costs more than it saves, and a product
// keeps full precision.
constexpr Index kFewColumns = 12;

// Smaller problems are quick in any case, and keep full precision throughout.
constexpr Index kLeastSingleRows = 4000;

// The largest trace of a psd product of `rows` rows that single precision may
// form, if its errors are to stay well below `floor`.
double single_precision_trace(Index rows, double floor);

// How many leading columns of a factor F need full precision, if the errors in
// F F' or F'F are to stay well below `floor`. `norms` are the squared norms of
// its columns: those of a Cholesky factor shrink, and their errors with them.
Index full_precision_columns(const Vector& norms, Index rows, double floor);

// Those columns as the head, and the others as the tail.
SplitColumns split_for_precision(const Operand& factor, const Vector& norms,
                                 double floor);

// With Precision::single, a and b may be rounded.
void add_product(const Executor& executor, MatrixRef c, const Operand& a,
                 const Operand& b, Fill fill = Fill::all,
                 Precision precision = Precision::full);
void subtract_product(const Executor& executor, MatrixRef c, const Operand& a,
                      const Operand& b, Fill fill = Fill::all,
                      Precision precision = Precision::full);
Matrix product(const Executor& executor, const Operand& a, const Operand& b,
               Fill fill = Fill::all);

// A v, for a symmetric A of which only the lower triangle is read.
Matrix symmetric_product(const Executor& executor, const ConstMatrixRef& lower,
                         const ConstMatrixRef& v);

}  // namespace scrcd
