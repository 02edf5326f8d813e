#include "bindings/convert.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "runtime/error.h"

namespace scrcd::r {

void require(bool condition, const char* what) {
  if (!condition) {
    throw Error("damaged",
                std::string("The object is damaged: bad ") + what + ".");
  }
}

SEXP field(SEXP list, const char* name) {
  require(TYPEOF(list) == VECSXP, name);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) {
      return VECTOR_ELT(list, i);
    }
  }
  return R_NilValue;
}

double number(SEXP list, const char* name) {
  SEXP value = field(list, name);
  require(Rf_isNumeric(value) != FALSE && Rf_xlength(value) == 1, name);
  return Rf_asReal(value);
}

Index count(SEXP list, const char* name) {
  const double value = number(list, name);
  require(std::abs(value) <= 0x1p53, name);
  return static_cast<Index>(value);
}

bool flag(SEXP list, const char* name) { return count(list, name) != 0; }

std::string text(SEXP list, const char* name) {
  SEXP value = field(list, name);
  require(TYPEOF(value) == STRSXP && Rf_xlength(value) == 1, name);
  return CHAR(STRING_ELT(value, 0));
}

MatrixView view(SEXP values) {
  if (values == R_NilValue) {
    return {nullptr, 0, 0};
  }
  require(TYPEOF(values) == REALSXP, "numeric data");
  // REAL() would copy a matrix that R has only wrapped.
  if (Rf_isMatrix(values) != FALSE) {
    return {REAL_RO(values), Rf_nrows(values), Rf_ncols(values)};
  }
  return {REAL_RO(values), Rf_xlength(values), 1};
}

MatrixView view(SEXP values, Index rows) {
  const MatrixView matrix = view(values);
  require(matrix.rows() == rows, "number of rows");
  return matrix;
}

Indices indices(SEXP values, Index size) {
  require(values == R_NilValue || TYPEOF(values) == INTSXP, "indices");
  Indices result(Rf_xlength(values));
  for (Index i = 0; i < length(result); ++i) {
    result[i] = Index{INTEGER_ELT(values, i)} - 1;
    require(result[i] >= 0 && result[i] < size, "indices");
  }
  return result;
}

// A failed allocation must unwind the C++ frames instead of jumping over them.
Rcpp::NumericMatrix new_matrix(Index rows, Index cols) {
  return {Rcpp::unwindProtect([&] {
    return Rf_allocMatrix(REALSXP, static_cast<int>(rows),
                          static_cast<int>(cols));
  })};
}

Eigen::Map<Matrix> writable(Rcpp::NumericMatrix& matrix) {
  return {matrix.begin(), matrix.nrow(), matrix.ncol()};
}

Rcpp::NumericMatrix to_matrix(const ConstMatrixRef& matrix) {
  Rcpp::NumericMatrix result = new_matrix(matrix.rows(), matrix.cols());
  writable(result) = matrix;
  return result;
}

Rcpp::NumericVector to_vector(const Vector& vector) {
  return {vector.data(), vector.data() + vector.size()};
}

Rcpp::IntegerVector to_indices(const Indices& indices) {
  Rcpp::IntegerVector result(indices.size());
  std::transform(indices.begin(), indices.end(), result.begin(),
                 [](Index index) { return static_cast<int>(index + 1); });
  return result;
}

std::function<Matrix(const ConstMatrixRef&)> matrix_function(SEXP function) {
  return [call = Rcpp::Function(function)](const ConstMatrixRef& v) -> Matrix {
    const Rcpp::RObject image = call(to_matrix(v));
    require(view(image, v.rows()).cols() == v.cols(), "image");
    return view(image);
  };
}

void check_interrupt() {
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

Executor executor(SEXP runtime, std::function<void()> poll) {
  return {simd::select_loops(text(runtime, "simd")),
          static_cast<int>(count(runtime, "threads")), std::move(poll)};
}

Random random(SEXP settings) {
  return Random(static_cast<std::uint64_t>(count(settings, "seed")));
}

}  // namespace scrcd::r
