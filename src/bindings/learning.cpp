#include "bindings/learning.h"

#include "bindings/metric.h"

namespace scrcd::r {

Learner learner(SEXP spec) {
  const MatrixView x = view(field(spec, "x"));
  const auto by_row = [&](const char* name) {
    return view(field(spec, name), x.rows());
  };
  const Indices groups = indices(field(spec, "groups"), x.cols());
  const Indices rows = indices(field(spec, "rows"), x.rows());
  require(length(groups) == x.cols() && !groups.empty() && !rows.empty(),
          "features");
  std::vector<LearnedTerm> terms;
  std::vector<BlockSampler> samplers;
  Index size = 0;
  for (SEXP term : Rcpp::List(field(spec, "terms"))) {
    terms.push_back({text(term, "kernel"), {metric(term, x.cols()), groups}});
    size += terms.back().family.size();
    if (terms.back().is_radial()) {
      samplers.emplace_back(
          x, rows, count(spec, "block_size"),
          text(term, "thinning") == "fine" ? Thinning::fine : Thinning::scales);
    }
  }
  require(!samplers.empty() && terms[0].is_radial(), "terms");
  Vector known_noise;
  if (Rf_isNull(field(spec, "known_noise")) == FALSE) {
    known_noise = view(field(spec, "known_noise"), by_row("y").cols()).col(0);
  }
  const auto by_parameter = [&](const char* name) -> Vector {
    return view(field(field(spec, "parameters"), name), size).col(0);
  };
  return {
      {x, by_row("y"), by_row("inverse_weights"), by_row("within"),
       by_row("merged")},
      terms,
      samplers,
      {text(spec, "loss") == "leave-one-out", flag(spec, "shares_variance"),
       flag(spec, "may_round"), known_noise},
      {by_parameter("value"), by_parameter("rate"), by_parameter("lower"),
       by_parameter("upper"), by_parameter("centre"), by_parameter("precision"),
       by_parameter("tail"), by_parameter("constant_slope")}};
}

Rcpp::List learned(const Learner& learner) {
  using Rcpp::Named;
  const std::vector<Metric> metrics = learner.metrics(learner.result());
  Rcpp::List terms(metrics.size());
  std::transform(
      metrics.begin(), metrics.end(), terms.begin(), [](const Metric& metric) {
        Rcpp::List slopes(metric.warps.size());
        std::transform(
            metric.warps.begin(), metric.warps.end(), slopes.begin(),
            [](const Warp& warp) { return to_vector(warp.slopes()); });
        return Rcpp::List::create(Named("scales") = to_vector(metric.scales),
                                  Named("slopes") = slopes,
                                  Named("mixing") = to_matrix(metric.mixing));
      });
  return Rcpp::List::create(Named("parameters") = to_vector(learner.result()),
                            Named("terms") = terms,
                            Named("noise") = to_vector(learner.noise()));
}

}  // namespace scrcd::r
