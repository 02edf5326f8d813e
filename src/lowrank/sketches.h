// Low-rank forms that need an orthonormal basis.
#pragma once

#include "lowrank/pivoted_cholesky.h"
#include "operators/gram.h"

namespace scrcd {

// F with F F' = A W (W'A W)^+ W'A for a random W of `rank` columns, Gaussian or
// of signs. A is shifted by about its rounding error, which keeps this stable.
Matrix nystrom_factor(const Executor& executor, const Operator& matrix,
                      Index rank, bool signs, Random& random);

// Q R is the projection of M on its columns `pivots`.
struct PartialQr {
  Matrix q;
  Matrix r;
};

PartialQr partial_qr(const Executor& executor, const GramOperator& gram,
                     const Indices& pivots);

// Uniformly distributed over the orthogonal matrices.
Matrix random_rotation(const Executor& executor, Index size, Random& random);

}  // namespace scrcd
