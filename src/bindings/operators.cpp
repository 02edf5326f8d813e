#include "bindings/operators.h"

#include <map>

#include "bindings/kernels.h"
#include "linalg/indexing.h"
#include "operators/added_operator.h"
#include "operators/callback.h"
#include "operators/dense.h"
#include "operators/kernel_operator.h"
#include "operators/lifted_operator.h"
#include "operators/remote.h"
#include "operators/sum_operator.h"
#include "runtime/error.h"

namespace scrcd::r {

namespace {

using Owned = std::unique_ptr<Operator>;

Owned make_dense(const Executor& executor, SEXP spec) {
  const MatrixView matrix = view(field(spec, "matrix"));
  require(matrix.rows() == matrix.cols(), "matrix");
  return std::make_unique<DenseOperator>(executor, matrix);
}

Owned make_sparse(const Executor& executor, SEXP spec) {
  const SparseColumns matrix = sparse_columns(field(spec, "matrix"));
  require(matrix.rows == matrix.cols, "matrix");
  return std::make_unique<SparseOperator>(executor, matrix);
}

Owned make_kernel(const Executor& executor, SEXP spec) {
  return kernel_operator(executor, spec);
}

Owned make_gram(const Executor& executor, SEXP spec) {
  return gram_operator(executor, spec);
}

KernelOperator plain_operator(const Executor& executor, SEXP spec) {
  return {executor, kernel_settings(spec), view(field(spec, "x"))};
}

SumOperator sum_operator(const Executor& executor, SEXP spec) {
  return {executor, kernel_terms(spec), view(field(spec, "x"))};
}

Owned make_remote(const Executor& executor, SEXP spec) {
  const Rcpp::Function product(field(spec, "product"));
  const auto remote = [product](const Indices& cols, const ConstMatrixRef& v,
                                double accuracy, MatrixRef out) {
    const Rcpp::RObject image =
        product(to_indices(cols), to_matrix(v), accuracy);
    require(view(image, out.rows()).cols() == out.cols(), "product");
    out += view(image);
  };
  if (is_sum(spec)) {
    return std::make_unique<RemoteOperator<SumOperator>>(
        sum_operator(executor, spec), remote);
  }
  return std::make_unique<RemoteOperator<KernelOperator>>(
      plain_operator(executor, spec), remote);
}

Owned make_callback(const Executor& executor, SEXP spec) {
  const Rcpp::Function entries(field(spec, "entries"));
  const Index size = count(spec, "n");
  const MatrixView x = view(field(spec, "x"));
  require(x.size() == 0 || x.rows() == size, "features");
  CallbackOperator::Multiply multiply;
  if (SEXP product = field(spec, "product"); product != R_NilValue) {
    multiply = [image = matrix_function(product)](
                   const ConstMatrixRef& v, MatrixRef out) { out += image(v); };
  }
  return std::make_unique<CallbackOperator>(
      executor,
      [entries](const Indices& rows, const Indices& cols, MatrixRef out) {
        const Rcpp::RObject block = entries(to_indices(rows), to_indices(cols));
        require(view(block, out.rows()).cols() == out.cols(), "block");
        out = view(block);
      },
      view(field(spec, "diagonal"), size).col(0), transpose(executor, x),
      multiply);
}

Owned make_base(const Executor& executor, SEXP spec);

Owned make_lifted(const Executor& executor, SEXP spec) {
  Owned kernel = make_base(executor, field(spec, "of"));
  Indices sites = indices(field(spec, "sites"), kernel->size());
  const MatrixView loadings = view(field(spec, "loadings"), length(sites));
  return std::make_unique<LiftedOperator>(executor, std::move(kernel),
                                          std::move(sites), loadings);
}

Owned make_added(const Executor& executor, SEXP spec) {
  std::vector<Owned> parts;
  for (SEXP part : Rcpp::List(field(spec, "parts"))) {
    parts.push_back(make_base(executor, part));
    require(parts.back()->size() == parts[0]->size(), "size");
  }
  require(!parts.empty(), "parts");
  return std::make_unique<AddedOperator>(std::move(parts));
}

Owned make_base(const Executor& executor, SEXP spec) {
  const std::map<std::string, Owned (*)(const Executor&, SEXP)> makers{
      {"dense", make_dense},   {"sparse", make_sparse},
      {"kernel", make_kernel}, {"gram", make_gram},
      {"remote", make_remote}, {"callback", make_callback},
      {"lifted", make_lifted}, {"added", make_added}};
  const auto maker = makers.find(text(spec, "type"));
  require(maker != makers.end(), "type");
  Owned base = maker->second(executor, spec);
  require(base->size() == count(spec, "n") && base->size() > 0, "size");
  return base;
}

Vector ridge_of(SEXP spec) {
  const Index size = count(spec, "n");
  const MatrixView ridge = view(field(spec, "ridge"));
  require(ridge.size() == 1 || ridge.size() == size, "ridge");
  if (ridge.size() == 1) {
    return Vector::Constant(size, ridge(0, 0));
  }
  return Eigen::Map<const Vector>(ridge.data(), size);
}

}  // namespace

std::unique_ptr<KernelMatrix> kernel_operator(const Executor& executor,
                                              SEXP spec) {
  if (is_sum(spec)) {
    return std::make_unique<SumOperator>(sum_operator(executor, spec));
  }
  return std::make_unique<KernelOperator>(plain_operator(executor, spec));
}

// R has run validObject() on it.
SparseColumns sparse_columns(SEXP matrix) {
  const auto slot = [&](const char* name) {
    return R_do_slot(matrix, Rf_install(name));
  };
  const int* dimensions = INTEGER(slot("Dim"));
  return {dimensions[0], dimensions[1], INTEGER(slot("p")), INTEGER(slot("i")),
          REAL(slot("x"))};
}

std::unique_ptr<GramOperator> gram_operator(const Executor& executor,
                                            SEXP spec) {
  SEXP matrix = field(spec, "matrix");
  auto gram = Rf_isS4(matrix) != FALSE
                  ? sparse_gram(executor, sparse_columns(matrix))
                  : dense_gram(executor, view(matrix));
  if (!gram->diagonal().allFinite()) {
    throw Error("not_finite", "The squares of `A` overflow: rescale it.");
  }
  return gram;
}

BoundOperator::BoundOperator(const Executor& executor, SEXP spec)
    : base_(make_base(executor, spec)), matrix_(*base_, ridge_of(spec)) {}

}  // namespace scrcd::r
