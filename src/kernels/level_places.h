// A kernel compares the levels of a factor by their codes. Trees and local
// blocks need coordinates instead, but not exact ones.
#pragma once

#include "runtime/types.h"

namespace scrcd {

// The `places` (one a column), with further rows for each row of the `codes`.
// There equal codes coincide, and the squared distance of others is about twice
// the squared weight.
Matrix with_level_places(Matrix places, const Matrix& codes,
                         const Vector& weights);

}  // namespace scrcd
