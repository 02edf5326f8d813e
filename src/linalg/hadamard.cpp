#include "linalg/hadamard.h"

#include <cmath>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

// The orthogonal Hadamard transform, which is its own inverse.
void transform(Eigen::Ref<Vector> v) {
  for (Index half = 1; half < v.size(); half *= 2) {
    for (Index first = 0; first < v.size(); first += 2 * half) {
      for (Index i = first; i < first + half; ++i) {
        const double sum = v[i] + v[i + half];
        v[i + half] = v[i] - v[i + half];
        v[i] = sum;
      }
    }
  }
  v /= std::sqrt(static_cast<double>(v.size()));
}

}  // namespace

RandomHadamard::RandomHadamard(Index size, Random& random)
    : length_(Index{1} << std::ilogb(static_cast<double>(size))),
      order_(length_ == size ? index_range(size) : random.distinct(size, size)),
      starts_(length_ == size ? Indices{0} : Indices{0, size - length_}),
      signs_(random.matrix(length_, length(starts_), true)) {}

void RandomHadamard::apply(const Executor& executor, MatrixRef m) const {
  executor.for_each(m.cols(), [&](Index j) {
    m.col(j) = take_rows(m.col(j), order_);
    for (Index k = 0; k < length(starts_); ++k) {
      auto part = m.col(j).segment(starts_[k], length_);
      part.array() *= signs_.col(k).array();
      transform(part);
    }
  });
}

void RandomHadamard::undo(const Executor& executor, MatrixRef m) const {
  executor.for_each(m.cols(), [&](Index j) {
    for (Index k = length(starts_) - 1; k >= 0; --k) {
      auto part = m.col(j).segment(starts_[k], length_);
      transform(part);
      part.array() *= signs_.col(k).array();
    }
    put_rows(m.col(j), order_, Matrix(m.col(j)));
  });
}

void RandomHadamard::apply_both_sides(const Executor& executor,
                                      MatrixRef m) const {
  apply(executor, m);
  const Executor serial = executor.serial();
  executor.for_chunks(m.rows(), 16, [&](Index row, Index rows) {
    Matrix strip = m.middleRows(row, rows).transpose();
    apply(serial, strip);
    m.middleRows(row, rows) = strip.transpose();
  });
}

}  // namespace scrcd
