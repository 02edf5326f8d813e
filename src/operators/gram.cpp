#include "operators/gram.h"

#include <algorithm>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "operators/dense.h"

namespace scrcd {

namespace {

class GramImage : public StepImage {
 public:
  GramImage(const GramOperator& gram, Index count)
      : gram_(gram), half_(Matrix::Zero(gram.height(), count)) {}

  void add(const Indices& cols, const ConstMatrixRef& values) override {
    gram_.add_image(cols, values, half_);
  }
  Matrix rows(const Indices& rows) const override {
    return gram_.project(rows, half_);
  }
  Matrix all() const override { return gram_.project_all(half_); }

 private:
  const GramOperator& gram_;
  Matrix half_;
};

class DenseGram : public GramOperator {
 public:
  DenseGram(Executor executor, const MatrixView& matrix)
      : executor_(std::move(executor)),
        matrix_(matrix),
        diagonal_(squared_col_norms(executor_, matrix)) {}

  Index size() const override { return matrix_.cols(); }
  Index height() const override { return matrix_.rows(); }
  Vector diagonal() const override { return diagonal_; }

  Costs costs(double /*accuracy*/) const override {
    const auto entries = static_cast<double>(matrix_.size());
    return {static_cast<double>(height()), 20 * entries, 30 * entries,
            3 * entries};
  }

  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override {
    out.setZero();
    for_strips([&](const ConstMatrixRef& strip) {
      scrcd::add_product(executor_, out, take_cols(strip, rows).transpose(),
                         take_cols(strip, cols));
    });
  }

  void columns(const Indices& cols, MatrixRef out) const override {
    out.setZero();
    for_strips([&](const ConstMatrixRef& strip) {
      scrcd::add_product(executor_, out, strip.transpose(),
                         take_cols(strip, cols));
    });
  }

  void add_image(const Indices& cols, const ConstMatrixRef& v,
                 MatrixRef z) const override {
    add_gathered_product(executor_, matrix_, cols, v, z);
  }

  Matrix project(const Indices& cols, const ConstMatrixRef& z) const override {
    Matrix out = Matrix::Zero(length(cols), z.cols());
    const Index chunk = ceil_div(1 << 17, height());
    executor_.for_chunks(length(cols), chunk, [&](Index first, Index count) {
      for (Index j = first; j < first + count; ++j) {
        executor_.loops().multiply_transposed(
            height(), 1, z.cols(), 1, Operand(matrix_).from(0, cols[j]),
            Operand(z).from(0, 0), target(out, j, 0));
      }
    });
    return out;
  }

  Matrix project_all(const ConstMatrixRef& z) const override {
    return product(executor_, matrix_.transpose(), z);
  }

 private:
  // Gathering a strip of rows at a time bounds the copies.
  void for_strips(const std::function<void(const ConstMatrixRef&)>& use) const {
    constexpr Index kRows = 1024;
    for (Index row = 0; row < height(); row += kRows) {
      use(matrix_.middleRows(row, std::min(kRows, height() - row)));
    }
  }

  Executor executor_;
  MatrixView matrix_;
  Vector diagonal_;
};

class SparseGram : public GramOperator {
 public:
  SparseGram(Executor executor, const SparseColumns& matrix)
      : executor_(std::move(executor)), matrix_(matrix) {}

  Index size() const override { return matrix_.cols; }
  Index height() const override { return matrix_.rows; }

  Vector diagonal() const override {
    Vector norms = Vector::Zero(size());
    for (Index j = 0; j < size(); ++j) {
      for (Index k = matrix_.starts[j]; k < matrix_.starts[j + 1]; ++k) {
        norms[j] += matrix_.values[k] * matrix_.values[k];
      }
    }
    return norms;
  }

  Costs costs(double /*accuracy*/) const override {
    const double pass = 40.0 * matrix_.starts[size()];
    return {40 + pass / static_cast<double>(size()), 2 * pass, 3 * pass,
            2 * pass};
  }

  void block(const Indices& rows, const Indices& cols,
             MatrixRef out) const override {
    executor_.for_chunks(length(cols), 32, [&](Index first, Index count) {
      Vector dense = Vector::Zero(height());
      for (Index j = first; j < first + count; ++j) {
        const Index begin = matrix_.starts[cols[j]];
        const Index end = matrix_.starts[cols[j] + 1];
        for (Index k = begin; k < end; ++k) {
          dense[matrix_.row_of[k]] = matrix_.values[k];
        }
        for (Index i = 0; i < length(rows); ++i) {
          out(i, j) = dot(rows[i], dense.data());
        }
        for (Index k = begin; k < end; ++k) {
          dense[matrix_.row_of[k]] = 0;
        }
      }
    });
  }

  void add_image(const Indices& cols, const ConstMatrixRef& v,
                 MatrixRef z) const override {
    matrix_.add_product(executor_, cols, v, z);
  }

  Matrix project(const Indices& cols, const ConstMatrixRef& z) const override {
    Matrix out(length(cols), z.cols());
    executor_.for_chunks(length(cols), 1024, [&](Index first, Index count) {
      for (Index c = 0; c < z.cols(); ++c) {
        for (Index j = first; j < first + count; ++j) {
          out(j, c) = dot(cols[j], z.col(c).data());
        }
      }
    });
    return out;
  }

 private:
  double dot(Index col, const double* dense) const {
    double sum = 0;
    for (Index k = matrix_.starts[col]; k < matrix_.starts[col + 1]; ++k) {
      sum += matrix_.values[k] * dense[matrix_.row_of[k]];
    }
    return sum;
  }

  Executor executor_;
  SparseColumns matrix_;
};

}  // namespace

Matrix GramOperator::image(const ConstMatrixRef& v) const {
  Matrix z = Matrix::Zero(height(), v.cols());
  add_image(index_range(size()), v, z);
  return z;
}

Matrix GramOperator::project_all(const ConstMatrixRef& z) const {
  return project(index_range(size()), z);
}

void GramOperator::add_columns_product(const Indices& cols,
                                       const ConstMatrixRef& v,
                                       MatrixRef out) const {
  GramImage image(*this, v.cols());
  image.add(cols, v);
  out += image.all();
}

std::unique_ptr<StepImage> GramOperator::own_step_image(
    const StepKind& kind) const {
  return std::make_unique<GramImage>(*this, kind.count);
}

std::unique_ptr<GramOperator> dense_gram(const Executor& executor,
                                         const MatrixView& matrix) {
  return std::make_unique<DenseGram>(executor, matrix);
}

std::unique_ptr<GramOperator> sparse_gram(const Executor& executor,
                                          const SparseColumns& matrix) {
  return std::make_unique<SparseGram>(executor, matrix);
}

}  // namespace scrcd
