#include "linalg/operand.h"

#include <utility>

namespace scrcd {

namespace {

template <typename Stored>
void copy_entries(const Operand& a, MatrixRef& out) {
  using View =
      Eigen::Map<const Eigen::Matrix<Stored, Eigen::Dynamic, Eigen::Dynamic>, 0,
                 Eigen::OuterStride<>>;
  const Stored* data = a.from<Stored>(0, 0).data;
  const Eigen::OuterStride<> stride(a.stride);
  if (a.transposed) {
    out =
        View(data, a.cols, a.rows, stride).transpose().template cast<double>();
  } else {
    out = View(data, a.rows, a.cols, stride).template cast<double>();
  }
}

}  // namespace

Operand Operand::transpose() const {
  Operand flipped = *this;
  std::swap(flipped.rows, flipped.cols);
  flipped.transposed = !transposed;
  return flipped;
}

Operand Operand::block(Index row, Index col, Index height, Index width) const {
  Operand part = *this;
  part.rows = height;
  part.cols = width;
  if (height > 0 && width > 0 && has_floats) {
    part.data = from<float>(row, col).data;
  } else if (height > 0 && width > 0) {
    part.data = from(row, col).data;
  }
  return part;
}

void Operand::copy_to(MatrixRef out) const {
  has_floats ? copy_entries<float>(*this, out)
             : copy_entries<double>(*this, out);
}

Matrix Operand::copy() const {
  Matrix out(rows, cols);
  copy_to(out);
  return out;
}

}  // namespace scrcd
