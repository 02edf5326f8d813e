#include "lowrank/schur_blocks.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "runtime/error.h"
#include "runtime/memory.h"

namespace scrcd {

namespace {

Index slot_count(Index threads, Index rank, Index size, Index max_size) {
  const auto rows = static_cast<double>(size);
  const double work = rows * rows * (rows / 3 + static_cast<double>(rank));
  // A task cannot be interrupted, so the threads share a very large block. A
  // very small one is not worth a thread.
  if (work > 6e9 || work < 2e5) {
    return 1;
  }
  return std::min(threads, 2 * std::max(Index{1}, max_size / size));
}

}  // namespace

void SchurBlock::load(const Indices& indices) {
  indices_ = indices;
  scale_ = take_rows(schur_.scale(), indices_);
  schur_.matrix().principal_block(indices_, entries());
}

void SchurBlock::reduce(const Executor& executor) {
  if (basis_.cols() < length(indices_)) {
    basis_ = large_matrix(schur_.rank(), round_up(length(indices_), 64));
  }
  for (Index j = 0; j < length(indices_); ++j) {
    std::copy_n(schur_.basis().col(indices_[j]).data(), schur_.rank(),
                basis_.col(j).data());
  }
  const auto full = basis_.topLeftCorner(schur_.full_rank(length(indices_)),
                                         length(indices_));
  const auto rest =
      basis_.bottomLeftCorner(schur_.rank() - full.rows(), full.cols());
  subtract_product(executor, entries(), full.transpose(), full, Fill::lower);
  subtract_product(executor, entries(), rest.transpose(), rest, Fill::lower,
                   Precision::single);
}

void SchurBlock::factor(const Executor& executor) {
  is_definite_ = inverse_.factor_definite(executor, scale_,
                                          schur_.precision_for(entries()));
}

void SchurBlock::factor_if_singular(const Executor& executor) {
  if (is_definite_) {
    return;
  }
  schur_.matrix().principal_block(indices_, entries());
  reduce(executor);
  if (!inverse_.factor_singular(executor, scale_) && schur_.is_stable()) {
    throw indefinite_error("one of its blocks has no Cholesky factor");
  }
}

SchurBlocks::SchurBlocks(Executor executor, const SchurComplement& schur,
                         Index size, Index max_size)
    : executor_(std::move(executor)),
      slots_(slot_count(executor_.threads(), schur.rank(), size, max_size),
             SchurBlock(schur)) {}

void SchurBlocks::for_each(const std::vector<Indices>& blocks,
                           const Prepare& prepare, const Use& use) {
  const Executor serial = executor_.serial();
  for (Index first = 0; first < length(blocks); first += length(slots_)) {
    const Index count = std::min(length(slots_), length(blocks) - first);
    for (Index k = 0; k < count; ++k) {
      slots_[k].load(blocks[first + k]);
    }
    const Executor& inner = count == 1 ? executor_ : serial;
    executor_.for_each(count, [&](Index k) {
      slots_[k].reduce(inner);
      prepare(slots_[k], first + k, inner);
    });
    for (Index k = 0; use && k < count; ++k) {
      use(slots_[k]);
    }
  }
}

}  // namespace scrcd
