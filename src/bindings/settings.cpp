#include "bindings/settings.h"

namespace scrcd::r {

namespace {

Index count_or_choose(SEXP plan, const char* name) {
  return field(plan, name) == R_NilValue ? kChoose : count(plan, name);
}

BlockSettings block_settings(SEXP plan) {
  BlockSettings blocks;
  blocks.block_size = count_or_choose(plan, "block_size");
  const std::string sampling = text(plan, "sampling");
  if (sampling != "local") {
    blocks.sampling =
        sampling == "diagonal" ? Sampling::diagonal : Sampling::uniform;
  }
  blocks.accelerate = flag(plan, "accelerate");
  blocks.replace = flag(plan, "replace");
  blocks.inner =
      text(plan, "inner") == "cg" ? InnerSolver::cg : InnerSolver::direct;
  return blocks;
}

const char* method_name(Method method) {
  switch (method) {
    case Method::direct:
      return "direct";
    case Method::cg:
      return "cg";
    case Method::coordinates:
      return "scrcd";
    default:
      return "pcg";
  }
}

}  // namespace

PsdSettings psd_settings(SEXP plan, Index size) {
  SEXP factor = field(plan, "factor");
  const bool has_factor = factor != R_NilValue;
  return {text(plan, "method"),
          count_or_choose(plan, "rank"),
          count(plan, "neighbours"),
          block_settings(plan),
          number(plan, "shift"),
          has_factor,
          has_factor ? view(factor, size) : MatrixView(nullptr, size, 0),
          indices(field(plan, "pivots"), size),

          number(plan, "budget")};
}

Rcpp::List with_stages(Rcpp::List result, const std::vector<Stage>& stages) {
  using Rcpp::Named;
  Rcpp::List rows(stages.size());
  for (Index k = 0; k < length(stages); ++k) {
    const Stage& stage = stages[k];
    const auto size_if = [&](Method method) {
      return stage.choice.method == method ? static_cast<int>(stage.choice.size)
                                           : 0;
    };
    rows[k] =
        Rcpp::List::create(Named("method") = method_name(stage.choice.method),
                           Named("first_epoch") = stage.first_epoch,
                           Named("rank") = static_cast<int>(stage.choice.rank),
                           Named("block_size") = size_if(Method::coordinates),
                           Named("neighbours") = size_if(Method::neighbours),
                           Named("trace_error") = stage.trace_error,
                           Named("reason") = stage.reason);
  }
  result.push_back(rows, "stages");
  return result;
}

}  // namespace scrcd::r
