// Which indices of a matrix interact strongly.
#pragma once

#include "operators/operator.h"
#include "runtime/random.h"

namespace scrcd {

// Local blocks of the matrix's locations or, if it has none, of its entries.
std::vector<Indices> local_blocks(const Executor& executor,
                                  const Operator& matrix,
                                  const Indices& indices, Index block_size,
                                  Random& random);

// For each candidate, its largest correlation with a member of `group`. `scale`
// is the matrix's diagonal, which is positive at all of them.
Vector correlations(const Operator& matrix, const Vector& scale,
                    const Indices& group, const Indices& candidates);

// The `count` candidates for which that is largest, sorted.
Indices most_correlated(const Operator& matrix, const Vector& scale,
                        const Indices& group, const Indices& candidates,
                        Index count);

// The `indices`, and `count` evenly spaced ones below `size`: sorted, and each
// once.
Indices with_anchors(Indices indices, Index size, Index count);

}  // namespace scrcd
