#include "planning/survey.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "planning/choice.h"

namespace scrcd {

Survey::Survey(Executor executor, const SplitMatrix& matrix,
               const GivenFactor* given, Random& random)
    : executor_(std::move(executor)),
      matrix_(matrix),
      given_(given),
      random_(random) {}

Decay Survey::run(const CostModel& model, const std::vector<Plan>& wanted,
                  Index most) {
  const Plan& first = wanted.front();
  const bool is_open = first.rank == kChoose;
  if (!first.is_low_rank()) {
    most = std::min(most, model.survey_rank());
  }
  const Operator* matrix =
      first.is_low_rank() ? &matrix_.unridged() : &matrix_.whole();
  if (const Index size = model.problem().sample_size(); is_open && size > 0) {
    matrix = &sample_.emplace(
        *matrix, sampling_chances(executor_, *matrix, size, random_), random_);
    most = std::min(most, size / 3);
  }
  start(*matrix, is_open ? std::min(most, max_rank(model.problem(), first))
                         : first.rank);
  for (std::optional<Index> rank = is_open ? 48 : first.rank; rank;) {
    factor_->extend(PivotRule::accelerated, *rank, 0, random_);
    if (!is_open || factor_->rank() < *rank) {
      break;
    }
    rank = next_survey_rank(model, wanted, Decay(traces()));
  }
  pivots_ = chosen_pivots();
  // Only a large matrix repays the time.
  return sample_
             ? Decay(traces(), sample_->far_shares(*factor_, kLargestLocalSize))
             : Decay(traces());
}

std::vector<double> Survey::traces() const {
  return sample_ ? sample_->whole_traces(*factor_) : factor_->traces();
}

Indices Survey::chosen_pivots() const {
  return sample_ ? sample_->rows_of(factor_->pivots()) : factor_->pivots();
}

std::pair<Indices, double> Survey::pivots(Index rank) {
  factor_->extend(PivotRule::accelerated, rank, 0, random_);
  rank = std::min(rank, factor_->rank());
  std::pair found{slice(chosen_pivots(), 0, rank), traces()[rank]};
  release();
  return found;
}

// Begins with as much of the user's factor as serves this matrix.
void Survey::start(const Operator& matrix, Index capacity) {
  release();
  factor_ = std::make_shared<PivotedCholesky>(executor_, matrix, capacity);
  const double floor = matrix_.ridge().minCoeff();
  const Operator& source =
      sample_ && &matrix == &*sample_ ? sample_->whole() : matrix;
  if (floor > 0 && &source == &matrix_.unridged()) {
    factor_->relax(floor);
  }
  if (given_ == nullptr) {
    return;
  }
  if (is_factor_of(executor_, matrix, given_->factor, given_->pivots)) {
    factor_->adopt(given_->factor, given_->pivots);
  } else {
    factor_->extend(given_->pivots);
  }
}

LowRank Survey::low_rank(Index rank) {
  if (given_ != nullptr) {
    const Vector norms = squared_col_norms(executor_, given_->factor);
    const double left = matrix_.unridged().diagonal().sum() - norms.sum();
    return {SplitColumns(given_->factor), norms, std::max(0.0, left), nullptr};
  }
  // A stronger plan may want far more than an earlier one made room for.
  if (!has_factor_of(matrix_.unridged()) ||
      factor_->capacity() < rank * 3 / 4) {
    start(matrix_.unridged(), rank);
  }
  factor_->extend(PivotRule::accelerated, rank, 0, random_);
  return {factor_->columns(), factor_->column_norms(), factor_->unexplained(),
          factor_};
}

// The factor serves as it is if it is of `matrix`. Otherwise its pivots do.
SchurComplement Survey::eliminate(const RidgeOperator& matrix, Index rank) {
  if (!has_factor_of(matrix)) {
    if (pivots_.empty()) {
      start(matrix, rank);
    } else {
      release();
      factor_ = std::make_shared<PivotedCholesky>(executor_, matrix, rank);
      factor_->extend(slice(pivots_, 0, std::min(rank, length(pivots_))));
    }
    if (given_ == nullptr) {
      factor_->extend(PivotRule::accelerated, rank, 0, random_);
    }
  }
  const auto factor = std::exchange(factor_, nullptr);
  rank = std::min(rank, factor->rank());
  return {executor_,
          matrix,
          factor->factor().leftCols(rank),
          slice(factor->pivots(), 0, rank),
          given_ == nullptr,
          matrix.ridge().minCoeff()};
}

}  // namespace scrcd
