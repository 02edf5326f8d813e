// Between R's objects and the core's. R checks what users pass; the checks here
// only make sure that a damaged object cannot lead to a crash.
#pragma once

#include <Rcpp/Lightest>
#include <string>

#include "runtime/executor.h"
#include "runtime/random.h"
#include "runtime/types.h"

namespace scrcd::r {

void require(bool condition, const char* what);

// The element of a list, or NULL.
SEXP field(SEXP list, const char* name);
double number(SEXP list, const char* name);
Index count(SEXP list, const char* name);
bool flag(SEXP list, const char* name);
std::string text(SEXP list, const char* name);

// A view of doubles: a vector is one column, and NULL is empty.
MatrixView view(SEXP values);
MatrixView view(SEXP values, Index rows);
// From R's 1-based indices, each at most `size`.
Indices indices(SEXP values, Index size);

Rcpp::NumericMatrix new_matrix(Index rows, Index cols);
Eigen::Map<Matrix> writable(Rcpp::NumericMatrix& matrix);
Rcpp::NumericMatrix to_matrix(const ConstMatrixRef& matrix);
Rcpp::NumericVector to_vector(const Vector& vector);
Rcpp::IntegerVector to_indices(const Indices& indices);

// An R function that gives a matrix of the shape that it takes.
std::function<Matrix(const ConstMatrixRef&)> matrix_function(SEXP function);

// Throws Rcpp's unwinding exception if R has an interrupt or a time limit due.
void check_interrupt();

// From a list with `threads` and `simd`.
Executor executor(SEXP runtime, std::function<void()> poll = check_interrupt);
// From a list with `seed`.
Random random(SEXP settings);

}  // namespace scrcd::r
