#pragma once

#include "lowrank/schur_complement.h"

namespace scrcd {

// Leave-one-out residuals of kernel ridge regression: with A = K + diag(ridge),
// row i's is (A^-1 y)[i] / A^-1[i, i].
//
// `kernel` is K - F F'. It is kept within `blocks`, a partition of the rows,
// and dropped between them. With a single block the result is exact.
Matrix leave_one_out(const Executor& executor, const SchurComplement& kernel,
                     const Vector& ridge, const std::vector<Indices>& blocks,
                     const ConstMatrixRef& y);

}  // namespace scrcd
