// Within a block S, let E[c] be the inverse of S + diag(1 / d[, c]) and M their
// sum. Eliminating mu leaves the inverse G[c, e] = [c = e] E[c] - E[c] M^-1
// E[e] (Rasmussen and Williams, 2006, section 3.5). Woodbury's identity then
// adds the factors and Q. Only differences between classes matter, so the last
// class needs no coefficients for what all classes share.
#include "models/class_inverse.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/triangular.h"
#include "runtime/error.h"

namespace scrcd {

namespace {

// The blocks whose parts of the core are held at once.
constexpr Index kBatch = 8;

// Factors the matrix in place, and gives the logarithm of its determinant.
double factor_in_place(const Executor& executor, Matrix& matrix) {
  if (!cholesky(executor, matrix, Vector::Zero(matrix.rows()))) {
    throw indefinite_error("the kernel plus `lambda` has no Cholesky factor");
  }
  return 2 * matrix.diagonal().array().log().sum();
}

// Runs task(k, executor) for each block; a single one gets all the threads.
template <typename Task>
void for_blocks(const Executor& executor, Index count, const Task& task) {
  const Executor inner = count == 1 ? executor : executor.serial();
  executor.for_each(count, [&](Index k) { task(k, inner); });
}

}  // namespace

void ClassInverse::Block::invert(const Executor& executor,
                                 const Matrix& remainder, const Vector& d,
                                 Matrix& inverse) {
  const Vector scale = d.cwiseSqrt();
  inverse = scale.asDiagonal() * remainder * scale.asDiagonal();
  inverse.diagonal().array() += 1;
  log_determinant += factor_in_place(executor, inverse);
  const Matrix upper =
      scale.asDiagonal() * transposed_inverse(executor, inverse);
  inverse.setZero();
  // In strips, to skip the zeros of the triangle.
  for (Index first = 0; first < d.size(); first += 64) {
    const Index end = std::min(first + 64, d.size());
    const auto strip = upper.block(0, first, end, end - first);
    add_product(executor, inverse.topLeftCorner(end, end), strip,
                strip.transpose(), Fill::lower);
  }
  mirror_lower(executor, inverse);
}

void ClassInverse::Block::weigh(const Executor& executor, const Matrix& d) {
  log_determinant = -d.rowwise().sum().array().log().sum();
  root.setZero(d.rows(), d.rows());
  inverses.resize(d.cols());
  for (Index c = 0; c < d.cols(); ++c) {
    invert(executor, remainders[std::min(c, length(remainders) - 1)], d.col(c),
           inverses[c]);
    root += inverses[c];
  }
  log_determinant += factor_in_place(executor, root);
}

Matrix ClassInverse::Block::solve(const Executor& executor,
                                  const Matrix& v) const {
  Matrix alpha = Matrix::Zero(v.rows(), v.cols());
  for (Index c = 0; c < v.cols(); ++c) {
    add_product(executor, alpha.middleCols(c, 1), inverses[c],
                v.middleCols(c, 1));
  }
  Matrix mu = alpha.rowwise().sum();
  solve_cholesky(executor, root, mu);
  for (Index c = v.cols() - 1; c >= 0; --c) {
    subtract_product(executor, alpha.middleCols(c, 1), inverses[c], mu);
  }
  return alpha;
}

ClassInverse::ClassInverse(const Executor& executor, const Operator& kernel,
                           const std::vector<ClassFactor>& factors,
                           const std::vector<Indices>& blocks,
                           const ConstMatrixRef& q, Index classes,
                           Precision storage)
    : rows_(q.rows()),
      classes_(classes),
      terms_(q.cols()),
      blocks_(blocks.size()) {
  for (const ClassFactor& own : factors) {
    ranks_.push_back(own.factor.cols());
  }
  for (Index c = 0; c + 1 < classes_; ++c) {
    starts_.push_back(starts_.back() + ranks_[factor_of(c)] + terms_);
  }
  starts_.push_back(starts_.back() + (length(ranks_) == 1 ? 0 : ranks_.back()));
  for (Index k = 0; k < length(blocks); ++k) {
    blocks_[k].rows = blocks[k];
    Matrix entries = Matrix::Zero(length(blocks[k]), length(blocks[k]));
    kernel.principal_block(blocks[k], entries);
    blocks_[k].remainders.assign(factors.size(), entries);
  }
  for_blocks(executor, length(blocks), [&](Index k, const Executor& inner) {
    Block& block = blocks_[k];
    for (Index c = 0; c < length(factors); ++c) {
      Matrix both(length(block.rows), ranks_[c] + terms_);
      auto factor = both.leftCols(ranks_[c]);
      factor = take_rows(factors[c].scales, block.rows).col(0).asDiagonal() *
               take_rows(factors[c].factor, block.rows);
      both.rightCols(terms_) = take_rows(q, block.rows);
      subtract_product(inner, block.remainders[c], factor, factor.transpose(),
                       Fill::lower);
      if (storage == Precision::single) {
        block.rounded_bases.emplace_back(both.cast<float>());
      } else {
        block.bases.push_back(std::move(both));
      }
    }
  });
}

bool ClassInverse::weigh(const Executor& executor, const ConstMatrixRef& d) {
  is_weighed_ = false;
  log_determinant_ = 0;
  core_.setZero(starts_.back(), starts_.back());
  Matrix coupling = core_;
  // The constraints rest on these columns, which must not be rounded.
  const Indices linear = linear_places();
  Matrix exact = Matrix::Zero(core_.rows(), length(linear));
  const double most_mean_square =
      rows_ < kLeastSingleRows
          ? 0
          : single_precision_trace(rows_, 1) / static_cast<double>(rows_);
  for (Index first = 0; first < length(blocks_); first += kBatch) {
    const Matrix root = add_to_core(executor, d, first);
    const bool may_round =
        root.colwise().squaredNorm().mean() < most_mean_square;
    add_product(executor, coupling, root, root.transpose(), Fill::lower,
                may_round ? Precision::single : Precision::full);
    add_product(executor, exact, root, take_rows(root, linear).transpose());
  }
  for (Index k = 0; k < length(linear); ++k) {
    coupling.col(linear[k]) = exact.col(k);
    coupling.row(linear[k]) = exact.col(k).transpose();
  }
  core_ -= coupling;
  add_prior();
  is_weighed_ = cholesky(executor, core_, Vector::Zero(core_.rows()));
  log_determinant_ += 2 * core_.diagonal().array().log().sum();
  return is_weighed_;
}

Indices ClassInverse::linear_places() const {
  Indices places;
  for (Index c = 1; c < classes_; ++c) {
    for (Index k = starts_[c] - terms_; k < starts_[c]; ++k) {
      places.push_back(k);
    }
  }
  return places;
}

Operand ClassInverse::basis(const Block& block, Index c) const {
  const Index own = factor_of(c);
  return (block.bases.empty() ? Operand(block.rounded_bases[own])
                              : Operand(block.bases[own]))
      .middle_cols(0, width(c));
}

Matrix ClassInverse::images(const Executor& executor,
                            const Block& block) const {
  Matrix images = Matrix::Zero(length(block.rows), core_.rows());
  for (Index c = 0; c < classes_; ++c) {
    add_product(executor, images.middleCols(starts_[c], width(c)),
                block.inverses[c], basis(block, c));
  }
  return images;
}

Matrix ClassInverse::add_to_core(const Executor& executor,
                                 const ConstMatrixRef& d, Index first) {
  const Index count = std::min(kBatch, length(blocks_) - first);
  Indices places{0};
  for (Index k = first; k < first + count; ++k) {
    places.push_back(places.back() + length(blocks_[k].rows));
  }
  Matrix across(core_.rows(), places.back());
  const auto part = [&](Index k) {
    return across.middleCols(places[k], places[k + 1] - places[k]);
  };
  for_blocks(executor, count, [&](Index k, const Executor& inner) {
    Block& block = blocks_[first + k];
    block.weigh(inner, take_rows(d, block.rows));
    part(k) = transpose(inner, images(inner, block));
  });
  for_blocks(executor, classes_, [&](Index c, const Executor& inner) {
    for (Index k = 0; k < count; ++k) {
      add_product(inner,
                  core_.block(starts_[c], starts_[c], width(c), width(c)),
                  part(k).middleRows(starts_[c], width(c)),
                  basis(blocks_[first + k], c), Fill::lower);
    }
  });
  for_blocks(executor, count, [&](Index k, const Executor& inner) {
    solve_rows(inner, blocks_[first + k].root, part(k));
  });
  for (Index k = first; k < first + count; ++k) {
    log_determinant_ += blocks_[k].log_determinant;
  }
  return across;
}

// A factor's coefficients are independent and standard. Their differences from
// those of the last class have the precision I - 1 1' / classes.
void ClassInverse::add_prior() {
  for (Index c = 0; c < classes_; ++c) {
    const Index rank = std::min(ranks_[factor_of(c)], width(c));
    core_.diagonal().segment(starts_[c], rank).array() += 1;
  }
  if (length(ranks_) > 1) {
    return;
  }
  const auto classes = static_cast<double>(classes_);
  const Index rank = ranks_[0];
  for (Index c = 0; c + 1 < classes_; ++c) {
    for (Index e = 0; e <= c; ++e) {
      core_.block(starts_[c], starts_[e], rank, rank).diagonal().array() -=
          1 / classes;
    }
  }
  log_determinant_ += static_cast<double>(rank) * std::log(classes);
}

ClassSolution ClassInverse::solve(const Executor& executor,
                                  const ConstMatrixRef& v) const {
  const Index count = length(blocks_);
  Matrix sums = Matrix::Zero(core_.rows(), count);
  for_blocks(executor, count, [&](Index k, const Executor& inner) {
    const Block& block = blocks_[k];
    const Matrix alpha = block.solve(inner, take_rows(v, block.rows));
    for (Index c = 0; c < classes_; ++c) {
      add_product(inner, sums.block(starts_[c], k, width(c), 1),
                  basis(block, c).transpose(), alpha.middleCols(c, 1));
    }
  });
  Matrix coefficients = sums.rowwise().sum();
  solve_cholesky(executor, core_, coefficients);

  ClassSolution found{Matrix(v.rows(), classes_),
                      Matrix::Zero(terms_, classes_)};
  for_blocks(executor, count, [&](Index k, const Executor& inner) {
    const Block& block = blocks_[k];
    Matrix left = take_rows(v, block.rows);
    for (Index c = 0; c < classes_; ++c) {
      subtract_product(inner, left.middleCols(c, 1), basis(block, c),
                       coefficients.middleRows(starts_[c], width(c)));
    }
    put_rows(found.alpha, block.rows, block.solve(inner, left));
  });
  for (Index c = 0; c + 1 < classes_; ++c) {
    found.b.col(c) = coefficients.middleRows(starts_[c + 1] - terms_, terms_);
  }
  return found;
}

Vector ClassInverse::precision(const Executor& executor,
                               const Indices& classes) const {
  Vector precision(length(classes));
  for_blocks(executor, length(blocks_), [&](Index k, const Executor& inner) {
    const Block& block = blocks_[k];
    const Index size = length(block.rows);
    const Matrix all = images(inner, block);
    // Row i of E[its class], and of G times the bases.
    Matrix picked(size, size);
    Matrix across = Matrix::Zero(size, all.cols());
    for (Index i = 0; i < size; ++i) {
      const Index c = classes[block.rows[i]];
      picked.col(i) = block.inverses[c].col(i);
      across.block(i, starts_[c], 1, width(c)) =
          all.block(i, starts_[c], 1, width(c));
    }
    Vector own = picked.diagonal();
    solve_lower(inner, block.root, picked);
    own -= squared_col_norms(inner, picked);
    solve_upper(inner, block.root, picked);
    subtract_product(inner, across, picked.transpose(), all);
    solve_rows(inner, core_, across);
    put_rows(precision, block.rows, own - squared_row_norms(inner, across));
  });
  return precision;
}

}  // namespace scrcd
