// Passes over the rows and columns of stored matrices.
#pragma once

#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

Matrix take_rows(const ConstMatrixRef& from, const Indices& rows);
// The same on threads, for many long columns.
Matrix take_rows(const Executor& executor, const ConstMatrixRef& from,
                 const Indices& rows);
Matrix take_cols(const ConstMatrixRef& from, const Indices& cols);
void put_rows(MatrixRef to, const Indices& rows, const ConstMatrixRef& values);
void add_to_rows(MatrixRef to, const Indices& rows,
                 const ConstMatrixRef& values);

Matrix transpose(const Executor& executor, const ConstMatrixRef& matrix);

void round_into(const Executor& executor, Eigen::Ref<FloatMatrix> to,
                const ConstMatrixRef& from);

Vector squared_row_norms(const Executor& executor,
                         const ConstMatrixRef& matrix);

Vector squared_col_norms(const Executor& executor,
                         const ConstMatrixRef& matrix);

// Copies the lower triangle onto the upper.
void mirror_lower(const Executor& executor, MatrixRef matrix);

}  // namespace scrcd
