#include "planning/peeled_sum.h"

#include <algorithm>
#include <utility>

#include "geometry/point_tree.h"
#include "lowrank/pivoted_cholesky.h"
#include "planning/decay.h"

namespace scrcd {

namespace {

constexpr double kMostSmoothRank = 96;
// The trace that the factor of the smooth terms may leave, in ridges.
constexpr double kTraceLeft = 1;
// If it leaves more, the most that its last columns may each still remove.
constexpr double kMostSlope = 30;
// The core's preconditioner is itself no closer than this to its inverse.
constexpr InnerLimits kBesideCore{0.2, 50};
constexpr double kTypicalSteps = 4;
constexpr Index kMostExactSteps = 500;

}  // namespace

PeeledSum::PeeledSum(Executor executor, const RidgeOperator& matrix,
                     const Problem& whole)
    : executor_(std::move(executor)), ridge_(matrix.ridge()), whole_(whole) {}

std::unique_ptr<PeeledSum> PeeledSum::make(const Executor& executor,
                                           const RidgeOperator& matrix,
                                           const Problem& whole,
                                           Random& random) {
  const auto* sum = dynamic_cast<const SumOperator*>(&matrix.base());
  if (sum == nullptr || !(whole.ridge > 0)) {
    return nullptr;
  }
  std::unique_ptr<PeeledSum> peeled(new PeeledSum(executor, matrix, whole));
  peeled->effects_ = sum->effects();
  std::vector<KernelTerm> terms;
  std::copy_if(sum->terms().begin(), sum->terms().end(),
               std::back_inserter(terms),
               [](const KernelTerm& term) { return !term.has_effects(); });
  if (length(terms) > 1) {
    peeled->peel_smooth_terms(*sum, terms, random);
  }
  if (peeled->effects_.empty() || peeled->bytes() > whole.budget / 2) {
    return nullptr;
  }
  if (!terms.empty()) {
    peeled->ridged_.emplace(peeled->core_.emplace(sum->with_terms(terms)),
                            matrix.ridge());
  }
  return peeled;
}

// The pivots of a plan cannot do this: the averages of a field take none, and
// levels would draw them all to themselves.
void PeeledSum::peel_smooth_terms(const SumOperator& sum,
                                  std::vector<KernelTerm>& terms,
                                  Random& random) {
  const SumOperator all = sum.with_terms(terms);
  const SumGeometry& geometry = all.geometry();
  std::vector<KernelTerm> local;
  std::vector<KernelTerm> others;
  for (const KernelTerm& term : terms) {
    const bool is_local = geometry.has_levels() ? term.group.has_value()
                                                : geometry.is_in_field(term);
    (is_local ? local : others).push_back(term);
  }
  if (local.empty() || others.empty() ||
      (!geometry.has_levels() &&
       length(varying_features(*all.locations())) > kFewDimensions)) {
    return;
  }
  const auto n = static_cast<double>(sum.size());
  // The factor is copied a few times on its way to the features.
  const auto rank = static_cast<Index>(
      std::min({kMostSmoothRank, n, whole_.budget / 48 / n}));
  if (rank < 1) {
    return;
  }
  const SumOperator smooth = sum.with_terms(others);
  const double allowed = kTraceLeft * whole_.ridge;
  PivotedCholesky factor(executor_, smooth, rank);
  factor.extend(PivotRule::accelerated, rank, allowed / smooth.diagonal().sum(),
                random);
  const Decay decay(factor.traces());
  if (factor.rank() == 0 ||
      std::min(decay.left(rank), decay.slope(factor.rank())) >
          kMostSlope * whole_.ridge) {
    return;
  }
  const KernelFactor linear{index_range(factor.rank()), {"polynomial", {}, {}}};
  effects_.push_back(&smooth_.emplace(
      executor_, std::vector<KernelTerm>{{1, std::nullopt, {linear}}},
      factor.factor()));
  terms = local;
}

// Each one's blocks, its features once more, and the vectors of the steps.
double PeeledSum::bytes() const {
  Index numbers = 3 * whole_.size * whole_.columns;
  for (const EffectsOperator* own : effects_) {
    numbers +=
        own->features().size() +
        own->coefficients() * (2 * own->features().cols() + 6 * whole_.columns);
  }
  return 8 * static_cast<double>(numbers);
}

double PeeledSum::setup_cost() const {
  double cost = 0;
  for (const EffectsOperator* own : effects_) {
    const auto width = static_cast<double>(own->features().cols());
    cost += (own->grouping().has_column() ? 30 : 2) * width * width *
            static_cast<double>(whole_.size + own->coefficients());
  }
  return cost;
}

Problem PeeledSum::core_problem() const {
  Problem problem = whole_;
  if (ridged_) {
    locate(problem, *ridged_);
    const Operator::Costs own = core_->costs(kExact);
    problem.costs.entry = own.entry;
    problem.costs.sweep = own.sweep;
    problem.costs.screens = own.screens;
    for (const EffectsOperator* effects : effects_) {
      problem.costs.product += kTypicalSteps * effects->costs(kExact).product;
      problem.costs.column += kTypicalSteps * effects->costs(kExact).column;
    }
  }
  problem.budget -= bytes();
  return problem;
}

std::unique_ptr<Preconditioner> PeeledSum::around(
    std::unique_ptr<Preconditioner> inverse) const {
  const InnerLimits alone{std::min(whole_.tol, 0.1) / 10, kMostExactSteps};
  return std::make_unique<EffectsInverse>(executor_, effects_,
                                          std::move(inverse), ridge_,
                                          core_ ? kBesideCore : alone);
}

bool has_many_effects(const Operator& matrix) {
  constexpr Index kMany = 300;
  const auto* sum = dynamic_cast<const SumOperator*>(&matrix);
  return sum != nullptr &&
         std::any_of(sum->effects().begin(), sum->effects().end(),
                     [](const EffectsOperator* own) {
                       return own->grouping().has_column() &&
                              own->coefficients() > kMany;
                     });
}

}  // namespace scrcd
