#include "solvers/sketch_project.h"

#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/triangular.h"
#include "runtime/error.h"

namespace scrcd {

namespace {

void invert_gram(const Executor& executor, const Matrix& rows,
                 const Vector& scale, PsdInverse& inverse) {
  inverse.factor(executor, scale, [&](MatrixRef gram) {
    gram = product(executor, rows, rows.transpose(), Fill::lower);
  });
}

}  // namespace

SketchProject::SketchProject(Executor executor, const ConstMatrixRef& a,
                             const ConstMatrixRef& geometry,
                             const ConstMatrixRef& constraint,
                             SketchSource sketches, Index size)
    : executor_(std::move(executor)),
      sketches_(std::move(sketches)),
      size_(size),
      schedule_(size, a.rows()),
      lower_(geometry),
      m_(a),
      constraint_(constraint) {
  if (!cholesky(executor_, lower_,
                Vector(kNoise * lower_.diagonal().cwiseAbs()))) {
    throw Error("indefinite", "`B` must be positive definite.");
  }
  if (lower_.size() > 0) {
    solve_rows(executor_, lower_, m_);
  }
  constrained_ = product(executor_, constraint_, m_);
  invert_gram(executor_, constrained_,
              squared_row_norms(executor_, constrained_), constrained_gram_);
  Matrix projected = m_;
  project_rows(projected);
  const Vector norms = squared_row_norms(executor_, projected);
  const Vector floor = kNoise * squared_row_norms(executor_, m_);
  sampler_.emplace((norms.array() > floor.array()).select(norms, 0));
}

// Twice, since one projection leaves errors of the squared condition number.
void SketchProject::project_rows(Matrix& rows) const {
  for (int pass = 0; pass < 2; ++pass) {
    Matrix overlap = product(executor_, constrained_, rows.transpose());
    constrained_gram_.solve(executor_, overlap);
    subtract_product(executor_, rows, overlap.transpose(), constrained_);
  }
}

void SketchProject::update_residual() {
  r_ = b_;
  subtract_product(executor_, r_, m_, y_);
}

void SketchProject::start(const Matrix& b, const Vector& /*targets*/) {
  b_ = b;
  Matrix weights = product(executor_, constraint_, b);
  constrained_gram_.solve(executor_, weights);
  y_ = product(executor_, constrained_.transpose(), weights);
  update_residual();
}

std::optional<Work> SketchProject::advance(double epochs) {
  if (sampler_->support() == 0) {
    return std::nullopt;
  }
  const Work work = schedule_.next(epochs);
  for (Index step = 0; step < static_cast<Index>(work.steps); ++step) {
    const Sketch sketch = sketches_(size_, *sampler_);
    Matrix rows = sketch.apply(executor_, m_);
    Matrix gap = sketch.apply(executor_, b_);
    subtract_product(executor_, gap, rows, y_);
    const Vector scale = squared_row_norms(executor_, rows);
    project_rows(rows);
    invert_gram(executor_, rows, scale, sketched_gram_);
    sketched_gram_.solve(executor_, gap);
    add_product(executor_, y_, rows.transpose(), gap);
  }
  update_residual();
  return work;
}

Matrix SketchProject::correction() const {
  Matrix x = y_;
  if (lower_.size() > 0) {
    solve_upper(executor_, lower_, x);
  }
  return x;
}

}  // namespace scrcd
