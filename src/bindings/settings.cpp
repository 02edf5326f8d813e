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

// Nothing for the automatic choice.
std::optional<Plan> named_plan(SEXP plan, Index rank, Index block_size) {
  const std::string method = text(plan, "method");
  if (method == "auto") {
    return std::nullopt;
  }
  if (method == "direct" || method == "cg") {
    return Plan{method == "cg" ? Method::cg : Method::direct};
  }
  // Only tests and tools name this one.
  if (method == "averages") {
    return pcg_plan(Preconditioning::averages, 0, count(plan, "neighbours"));
  }
  // The published methods stay in full precision.
  if (method != "pcg") {
    const bool is_local = text(plan, "sampling") == "local";
    return coordinates_plan(rank, block_size,
                            is_local ? Precision::single : Precision::full);
  }
  if (const Index neighbours = count(plan, "neighbours"); neighbours > 0) {
    return pcg_plan(Preconditioning::neighbours, rank, neighbours);
  }
  return Plan{Method::cg, Preconditioning::woodbury, rank};
}

const char* method_name(const Plan& plan) {
  if (plan.method == Method::cg) {
    return plan.uses(Preconditioning::none) ? "cg" : "pcg";
  }
  return plan.method == Method::direct ? "direct" : "scrcd";
}

}  // namespace

PsdSettings psd_settings(SEXP plan, Index size) {
  PsdSettings settings;
  settings.rank = count_or_choose(plan, "rank");
  if (SEXP factor = field(plan, "factor"); factor != R_NilValue) {
    settings.given.emplace(
        GivenFactor{view(factor, size), indices(field(plan, "pivots"), size)});
    settings.rank = view(factor).cols();
  }
  settings.blocks = block_settings(plan);
  settings.named = named_plan(plan, settings.rank, settings.blocks.block_size);
  settings.shift = number(plan, "shift");
  settings.budget = number(plan, "budget");
  return settings;
}

Rcpp::List to_list(const Stage& stage) {
  using Rcpp::Named;
  const Plan& plan = stage.plan;
  const auto size = static_cast<int>(plan.size);
  return Rcpp::List::create(
      Named("method") = method_name(plan),
      Named("first_epoch") = stage.first_epoch,
      Named("rank") = static_cast<int>(plan.rank),
      Named("block_size") = plan.method == Method::coordinates ? size : 0,
      Named("neighbours") = plan.method == Method::cg ? size : 0,
      Named("trace_error") = stage.trace_error, Named("reason") = plan.reason);
}

Rcpp::List with_stages(Rcpp::List result, const std::vector<Stage>& stages) {
  Rcpp::List rows(stages.size());
  for (Index k = 0; k < length(stages); ++k) {
    rows[k] = to_list(stages[k]);
  }
  result.push_back(rows, "stages");
  if (!stages.empty()) {
    result.push_back(to_indices(stages.back().pivots), "pivots");
    result.push_back(stages.back().left, "left");
  }
  return result;
}

}  // namespace scrcd::r
