#pragma once

#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

// Replaces a by the Q of its QR factorisation with a positive diagonal in R, by
// repeated Cholesky QR. False if the columns are exactly dependent.
bool orthonormalise(const Executor& executor, MatrixRef a);

}  // namespace scrcd
