#include "operators/operator.h"

#include <cmath>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

class StoredImage : public StepImage {
 public:
  StoredImage(const Operator& matrix, Index count)
      : matrix_(matrix), image_(Matrix::Zero(matrix.size(), count)) {}

  void add(const Indices& cols, const ConstMatrixRef& values) override {
    matrix_.add_columns_product(cols, values, image_);
  }
  Matrix rows(const Indices& rows) const override {
    return take_rows(image_, rows);
  }
  Matrix all() const override { return image_; }

 private:
  const Operator& matrix_;
  Matrix image_;
};

}  // namespace

void Operator::add_product(const ConstMatrixRef& v, MatrixRef out) const {
  add_columns_product(index_range(size()), v, out);
}

void Operator::columns(const Indices& cols, MatrixRef out) const {
  block(index_range(size()), cols, out);
}

void Operator::principal_block(const Indices& indices, MatrixRef out) const {
  block(indices, indices, out);
}

Vector Operator::strongest_links(const Indices& cols,
                                 const Vector& scale) const {
  Matrix strip(size(), length(cols));
  columns(cols, strip);
  Vector links = Vector::Zero(size());
  for (Index j = 0; j < length(cols); ++j) {
    links = links.cwiseMax(strip.col(j).cwiseAbs() / std::sqrt(scale[cols[j]]));
  }
  return links;
}

std::unique_ptr<StepImage> Operator::step_image(Index count,
                                                bool /*revisits*/) const {
  return std::make_unique<StoredImage>(*this, count);
}

Matrix Operator::apply(const ConstMatrixRef& v, Precision precision) const {
  Matrix out = Matrix::Zero(size(), v.cols());
  if (precision == Precision::full) {
    add_product(v, out);
  } else {
    add_rough_product(v, out);
  }
  return out;
}

}  // namespace scrcd
