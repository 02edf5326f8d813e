#include "operators/ridge.h"

#include <unordered_map>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

class RidgeImage : public StepImage {
 public:
  RidgeImage(std::unique_ptr<StepImage> base, const Vector& ridge, Index count)
      : base_(std::move(base)),
        ridge_(ridge),
        own_(Matrix::Zero(ridge.size(), count)) {}

  void add(const Indices& cols, const ConstMatrixRef& values) override {
    base_->add(cols, values);
    add_to_rows(own_, cols,
                take_rows(ridge_, cols).col(0).asDiagonal() * values);
  }
  Matrix rows(const Indices& rows) const override {
    return base_->rows(rows) + take_rows(own_, rows);
  }
  Matrix all() const override { return base_->all() + own_; }

 private:
  std::unique_ptr<StepImage> base_;
  const Vector& ridge_;
  Matrix own_;
};

}  // namespace

std::unique_ptr<StepImage> RidgeOperator::own_step_image(
    const StepKind& kind) const {
  return std::make_unique<RidgeImage>(step_image(base_, kind), ridge_,
                                      kind.count);
}

void RidgeOperator::block(const Indices& rows, const Indices& cols,
                          MatrixRef out) const {
  base_.block(rows, cols, out);
  std::unordered_multimap<Index, Index> places;
  for (Index j = 0; j < length(cols); ++j) {
    places.emplace(cols[j], j);
  }
  for (Index i = 0; i < length(rows); ++i) {
    const auto [first, last] = places.equal_range(rows[i]);
    for (auto place = first; place != last; ++place) {
      out(i, place->second) += ridge_[rows[i]];
    }
  }
}

void RidgeOperator::add_columns_product(const Indices& cols,
                                        const ConstMatrixRef& v,
                                        MatrixRef out) const {
  base_.add_columns_product(cols, v, out);
  for (Index j = 0; j < length(cols); ++j) {
    out.row(cols[j]) += ridge_[cols[j]] * v.row(j);
  }
}

void RidgeOperator::add_product(const ConstMatrixRef& v, MatrixRef out,
                                double accuracy) const {
  base_.add_product(v, out, accuracy);
  out += ridge_.asDiagonal() * v;
}

void RidgeOperator::columns(const Indices& cols, MatrixRef out) const {
  base_.columns(cols, out);
  for (Index j = 0; j < length(cols); ++j) {
    out(cols[j], j) += ridge_[cols[j]];
  }
}

void RidgeOperator::principal_block(const Indices& indices,
                                    MatrixRef out) const {
  base_.principal_block(indices, out);
  for (Index j = 0; j < length(indices); ++j) {
    out(j, j) += ridge_[indices[j]];
  }
}

}  // namespace scrcd
