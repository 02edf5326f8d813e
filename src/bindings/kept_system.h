#pragma once

#include "bindings/operators.h"
#include "planning/builder.h"

namespace scrcd::r {

// An operator that outlives one call, with the last inverse that was built for
// it. R holds it through an external pointer.
class KeptSystem {
 public:
  // With an `earlier` system, whose operator is the first rows of this one, it
  // goes on from that one's inverse.
  KeptSystem(const Executor& executor, SEXP spec,
             const std::shared_ptr<KeptSystem>& earlier);

  static std::shared_ptr<KeptSystem> of(SEXP pointer);
  // Null for R's NULL.
  static std::shared_ptr<KeptSystem> if_any(SEXP pointer);
  static SEXP pointer_to(std::shared_ptr<KeptSystem> system);

  // While this lives, the system works with the threads of a call's executor,
  // and can be cancelled through it.
  class Use {
   public:
    Use(const KeptSystem& system, const Executor& executor);
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use();

   private:
    const Executor& own_;
  };

  const Executor& executor() const { return executor_; }
  const RidgeOperator& matrix() const { return bound_.matrix(); }
  // Its `inverse` is null if there is none.
  const Stage& stage() const { return stage_; }
  void keep(Stage stage);
  // Carries the inverse of the earlier system over, if it serves.
  void extend(const std::shared_ptr<KeptSystem>& earlier);
  double bytes() const;

 private:
  Rcpp::RObject spec_;  // whose memory the operator views
  Executor executor_;
  BoundOperator bound_;
  // The system that the inverse was built for, if that is an earlier one.
  std::shared_ptr<KeptSystem> origin_;
  Stage stage_;
};

}  // namespace scrcd::r
