#include "bindings/kernels.h"

#include <cmath>

#include "runtime/error.h"

namespace scrcd::r {

namespace {

KernelSettings settings_of(SEXP kernel) {
  KernelSettings settings;
  settings.name = text(kernel, "name");
  if (settings.name == "polynomial") {
    settings.degree = static_cast<int>(count(kernel, "degree"));
    settings.scale = number(kernel, "scale");
    settings.offset = number(kernel, "offset");
  } else {
    const MatrixView bandwidth = view(field(kernel, "bandwidth"));
    settings.bandwidth =
        Eigen::Map<const Vector>(bandwidth.data(), bandwidth.size());
    settings.matched = indices(field(kernel, "matched"), bandwidth.size());
  }
  return settings;
}

bool is_size(double value) { return value >= 0 && std::isfinite(value); }

// NULL is a list of none.
template <typename Read>
auto each_of(SEXP list, const char* name, const Read& read) {
  SEXP items = field(list, name);
  require(items == R_NilValue || TYPEOF(items) == VECSXP, name);
  std::vector<decltype(read(items))> found;
  for (R_xlen_t i = 0; i < Rf_xlength(items); ++i) {
    found.push_back(read(VECTOR_ELT(items, i)));
  }
  return found;
}

KernelFactor factor_of(SEXP factor, const MatrixView& x) {
  KernelFactor found{indices(field(factor, "columns"), x.cols()),
                     settings_of(field(factor, "kernel"))};
  const KernelSettings& kernel = found.kernel;
  require(!found.columns.empty(), "columns");
  if (found.is_radial()) {
    require(is_radial_name(kernel.name), "name");
    require(kernel.bandwidth.size() == length(found.columns) &&
                (kernel.bandwidth.array() > 0).all(),
            "bandwidth");
  } else {
    require(
        kernel.degree > 0 && is_size(kernel.scale) && is_size(kernel.offset),
        "polynomial");
  }
  return found;
}

KernelTerm term_of(SEXP term, const MatrixView& x) {
  KernelTerm found{number(term, "variance"), std::nullopt,
                   each_of(term, "factors",
                           [&](SEXP factor) { return factor_of(factor, x); })};
  require(is_size(found.variance), "variance");
  if (field(term, "group") != R_NilValue) {
    const Indices group = indices(field(term, "group"), x.cols());
    require(length(group) == 1, "group");
    const auto codes = x.col(group[0]).array();
    require(codes.allFinite() && (codes >= 1 && codes == codes.floor()).all(),
            "codes");
    found.group = group[0];
  }
  return found;
}

}  // namespace

bool is_sum(SEXP spec) {
  return text(field(spec, "native_kernel"), "name") == "sum";
}

KernelSettings kernel_settings(SEXP spec) {
  if (is_sum(spec)) {
    throw Error("argument",
                "This needs a single kernel, not a sum or a product of them.");
  }
  return settings_of(field(spec, "native_kernel"));
}

std::vector<KernelTerm> kernel_terms(SEXP spec) {
  const MatrixView x = view(field(spec, "x"));
  if (!is_sum(spec)) {
    return {
        {1, std::nullopt, {{index_range(x.cols()), kernel_settings(spec)}}}};
  }
  std::vector<KernelTerm> terms =
      each_of(field(spec, "native_kernel"), "terms",
              [&](SEXP term) { return term_of(term, x); });
  require(!terms.empty(), "terms");
  return terms;
}

}  // namespace scrcd::r
