#include "bindings/kept_system.h"

#include <utility>

#include "preconditioners/bordered_inverse.h"

namespace scrcd::r {

namespace {

using Pointer = Rcpp::XPtr<std::shared_ptr<KeptSystem>>;

// More new rows than this share of the first ones deserve a plan of their own.
constexpr double kMostGrowth = 0.2;

}  // namespace

// All the systems that share an inverse share its executor.
KeptSystem::KeptSystem(const Executor& executor, SEXP spec,
                       const std::shared_ptr<KeptSystem>& earlier)
    : spec_(spec),
      executor_(earlier ? earlier->executor_ : executor),
      bound_(executor_, spec) {}

std::shared_ptr<KeptSystem> KeptSystem::of(SEXP pointer) {
  require(TYPEOF(pointer) == EXTPTRSXP && R_ExternalPtrAddr(pointer) != nullptr,
          "system");
  return *Pointer(pointer);
}

std::shared_ptr<KeptSystem> KeptSystem::if_any(SEXP pointer) {
  return pointer == R_NilValue ? nullptr : of(pointer);
}

SEXP KeptSystem::pointer_to(std::shared_ptr<KeptSystem> system) {
  return Pointer(new std::shared_ptr<KeptSystem>(std::move(system)));
}

KeptSystem::Use::Use(const KeptSystem& system, const Executor& executor)
    : own_(system.executor_) {
  own_.follow(&executor);
}

KeptSystem::Use::~Use() { own_.follow(nullptr); }

void KeptSystem::keep(Stage stage) {
  if (stage.inverse != stage_.inverse) {
    stage_ = std::move(stage);
    origin_.reset();
  }
}

void KeptSystem::extend(const std::shared_ptr<KeptSystem>& earlier) {
  const Stage& last = earlier->stage_;
  const Index size = earlier->matrix().size();
  require(size <= matrix().size(), "operator");
  if (!last.inverse ||
      static_cast<double>(matrix().size()) >
          (1 + kMostGrowth) * static_cast<double>(last.problem.size)) {
    return;
  }
  Stage stage = last;
  if (size < matrix().size()) {
    stage.inverse =
        BorderedInverse::make(executor_, matrix(), last.inverse, size);
  }
  stage_ = std::move(stage);
  origin_ = earlier->origin_ ? earlier->origin_ : earlier;
}

double KeptSystem::bytes() const {
  if (!stage_.inverse) {
    return 0;
  }
  constexpr double kLocalSupport = 560;
  const auto rows = static_cast<double>(matrix().size());
  const double added = rows - static_cast<double>(stage_.problem.size);
  return kept_bytes(stage_.problem, stage_.plan) + stage_.problem.costs.bytes +
         16 * added * (stage_.inverse->is_exact() ? rows : kLocalSupport);
}

}  // namespace scrcd::r
