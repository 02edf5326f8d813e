#include "lowrank/schur_blocks.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "runtime/error.h"
#include "runtime/memory.h"

namespace scrcd {

namespace {

// How far a solve with a block's factor may miss a vector of signs. It is about
// the Frobenius norm of the factor's relative error.
constexpr double kProbeError = 0.5;

struct SpoiltBlock {};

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

void SchurBlock::load(const Indices& indices, Precision precision) {
  precision_ = precision;
  indices_ = indices;
  scale_ = take_rows(schur_.scale(), indices_);
  schur_.matrix().principal_block(indices_, entries());
}

Matrix SchurBlock::probe() const {
  return Random(1).matrix(length(indices_), 1, true);
}

void SchurBlock::reduce(const Executor& executor) {
  if (basis_.cols() < length(indices_)) {
    basis_ = large_matrix(schur_.rank(), round_up(length(indices_), 64));
  }
  for (Index j = 0; j < length(indices_); ++j) {
    schur_.basis().middle_cols(indices_[j], 1).copy_to(basis_.middleCols(j, 1));
  }
  const Index full_rank = precision_ == Precision::single
                              ? schur_.full_rank(length(indices_))
                              : schur_.rank();
  const auto full = basis_.topLeftCorner(full_rank, length(indices_));
  subtract_product(executor, entries(), full.transpose(), full, Fill::lower);
  off_diagonal_image_.resize(0, 0);
  if (full_rank == schur_.rank()) {
    return;
  }
  const auto rest =
      basis_.bottomLeftCorner(schur_.rank() - full_rank, full.cols());
  const Matrix v = probe();
  off_diagonal_image_ = symmetric_product(executor, entries(), v);
  subtract_product(executor, off_diagonal_image_, rest.transpose(),
                   product(executor, rest, v));
  subtract_product(executor, entries(), rest.transpose(), rest, Fill::lower,
                   Precision::single);
  off_diagonal_image_ -= entries().diagonal().cwiseProduct(v);
}

void SchurBlock::factor(const Executor& executor) {
  const Precision precision = precision_ == Precision::single
                                  ? schur_.precision_for(entries())
                                  : Precision::full;
  Matrix image;
  if (off_diagonal_image_.size() > 0) {
    image = off_diagonal_image_ + entries().diagonal().cwiseProduct(probe());
  } else if (precision == Precision::single) {
    image = symmetric_product(executor, entries(), probe());
  }
  is_definite_ = inverse_.factor_definite(executor, scale_, precision);
  if (image.size() == 0) {
    return;
  }
  if (is_definite_) {
    inverse_.solve(executor, image);
  }
  if (!is_definite_ || !((image - probe()).norm() <= kProbeError)) {
    throw SpoiltBlock{};
  }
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
                         Index size, Index max_size, Precision precision)
    : executor_(std::move(executor)),
      slots_(slot_count(executor_.threads(), schur.rank(), size, max_size),
             SchurBlock(schur)),
      precision_(precision) {}

void SchurBlocks::for_each(const std::vector<Indices>& blocks,
                           const Prepare& prepare, const Use& use) {
  const Executor serial = executor_.serial();
  for (Index first = 0; first < length(blocks); first += length(slots_)) {
    const Index count = std::min(length(slots_), length(blocks) - first);
    for (Index k = 0; k < count; ++k) {
      slots_[k].load(blocks[first + k], precision_);
    }
    const Executor& inner = count == 1 ? executor_ : serial;
    std::vector<char> is_spoilt(count);
    executor_.for_each(count, [&](Index k) {
      slots_[k].reduce(inner);
      try {
        prepare(slots_[k], first + k, inner);
      } catch (const SpoiltBlock&) {
        is_spoilt[k] = 1;
      }
    });
    for (Index k = 0; k < count; ++k) {
      if (is_spoilt[k] != 0) {
        slots_[k].load(blocks[first + k], Precision::full);
        slots_[k].reduce(executor_);
        prepare(slots_[k], first + k, executor_);
      }
    }
    for (Index k = 0; use && k < count; ++k) {
      use(slots_[k]);
    }
  }
}

}  // namespace scrcd
