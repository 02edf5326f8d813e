#include "linalg/indexing.h"

#include <algorithm>

#include "runtime/memory.h"

namespace scrcd {

namespace {
constexpr Index kTransposeBlock = 64;
}

Matrix take_rows(const ConstMatrixRef& from, const Indices& rows) {
  Matrix taken(length(rows), from.cols());
  for (Index j = 0; j < from.cols(); ++j) {
    for (Index i = 0; i < length(rows); ++i) {
      taken(i, j) = from(rows[i], j);
    }
  }
  return taken;
}

Matrix take_rows(const Executor& executor, const ConstMatrixRef& from,
                 const Indices& rows) {
  Matrix taken(length(rows), from.cols());
  executor.for_chunks(from.cols(), 64, [&](Index col, Index cols) {
    taken.middleCols(col, cols) = take_rows(from.middleCols(col, cols), rows);
  });
  return taken;
}

Matrix take_cols(const ConstMatrixRef& from, const Indices& cols) {
  Matrix taken(from.rows(), length(cols));
  for (Index j = 0; j < length(cols); ++j) {
    taken.col(j) = from.col(cols[j]);
  }
  return taken;
}

void put_rows(MatrixRef to, const Indices& rows, const ConstMatrixRef& values) {
  for (Index j = 0; j < to.cols(); ++j) {
    for (Index i = 0; i < length(rows); ++i) {
      to(rows[i], j) = values(i, j);
    }
  }
}

void add_to_rows(MatrixRef to, const Indices& rows,
                 const ConstMatrixRef& values) {
  for (Index j = 0; j < to.cols(); ++j) {
    for (Index i = 0; i < length(rows); ++i) {
      to(rows[i], j) += values(i, j);
    }
  }
}

Matrix transpose(const Executor& executor, const ConstMatrixRef& matrix) {
  Matrix result = large_matrix(matrix.cols(), matrix.rows());
  executor.for_chunks(matrix.rows(), 512, [&](Index row, Index rows) {
    for (Index col = 0; col < matrix.cols(); col += 8) {
      const Index cols = std::min(Index{8}, matrix.cols() - col);
      result.block(col, row, cols, rows) =
          matrix.block(row, col, rows, cols).transpose();
    }
  });
  return result;
}

void round_into(const Executor& executor, Eigen::Ref<FloatMatrix> to,
                const ConstMatrixRef& from) {
  const Index chunk = ceil_div(1 << 18, std::max(from.rows(), Index{1}));
  executor.for_chunks(from.cols(), chunk, [&](Index col, Index cols) {
    to.middleCols(col, cols) = from.middleCols(col, cols).cast<float>();
  });
}

Vector squared_row_norms(const Executor& executor,
                         const ConstMatrixRef& matrix) {
  Vector norms = Vector::Zero(matrix.rows());
  executor.for_chunks(matrix.rows(), 2048, [&](Index row, Index rows) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      norms.segment(row, rows) += matrix.col(j).segment(row, rows).cwiseAbs2();
    }
  });
  return norms;
}

Vector squared_col_norms(const Executor& executor,
                         const ConstMatrixRef& matrix) {
  Vector norms(matrix.cols());
  executor.for_chunks(matrix.cols(), 16, [&](Index col, Index cols) {
    norms.segment(col, cols) =
        matrix.middleCols(col, cols).colwise().squaredNorm();
  });
  return norms;
}

void mirror_lower(const Executor& executor, MatrixRef matrix) {
  executor.for_chunks(
      matrix.cols(), kTransposeBlock, [&](Index first, Index count) {
        for (Index i = 0; i < first + count; ++i) {
          for (Index j = std::max(first, i + 1); j < first + count; ++j) {
            matrix(i, j) = matrix(j, i);
          }
        }
      });
}

}  // namespace scrcd
