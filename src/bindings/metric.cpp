#include "bindings/metric.h"

namespace scrcd::r {

namespace {

std::vector<Warp> warps_of(SEXP warp, Index count) {
  SEXP knots = field(warp, "knots");
  SEXP slopes = field(warp, "slopes");
  for (SEXP part : {knots, slopes}) {
    require(TYPEOF(part) == VECSXP && Rf_xlength(part) == count, "transform");
  }
  std::vector<Warp> warps;
  for (Index k = 0; k < count; ++k) {
    const MatrixView places = view(VECTOR_ELT(knots, k));
    require(places.rows() >= 2 && places.cols() == 1, "knots");
    const MatrixView values = view(VECTOR_ELT(slopes, k), places.rows());
    require(values.cols() == 1, "slopes");
    warps.emplace_back(places, values);
  }
  return warps;
}

}  // namespace

Metric metric(SEXP spec, Index features) {
  Metric metric;
  metric.scales = view(field(spec, "scales"), features).col(0);
  metric.matched = indices(field(spec, "matched"), features);
  if (SEXP warp = field(spec, "warp"); warp != R_NilValue) {
    metric.warped = indices(field(warp, "columns"), features);
    metric.warps = warps_of(warp, length(metric.warped));
  }
  if (SEXP mixing = field(spec, "mixing"); mixing != R_NilValue) {
    metric.mixed = indices(field(mixing, "columns"), features);
    metric.mixing = view(field(mixing, "matrix"), length(metric.mixed));
    require(metric.mixing.cols() == metric.mixing.rows(), "mixing");
  }
  return metric;
}

}  // namespace scrcd::r
