#include "operators/sum_operator.h"

#include <algorithm>
#include <map>
#include <utility>

#include "linalg/indexing.h"
#include "operators/levelwise_operator.h"
#include "operators/loaded_operator.h"

namespace scrcd {

namespace {

// A block is summed in strips, so that it needs no second copy of itself. They
// are wide enough to repay the packing of the other side.
Index summed_width(Index height) {
  return std::max(Index{48}, (Index{1} << 20U) / (height + 1));
}

}  // namespace

class SumOperator::Image : public StepImage {
 public:
  Image(const std::vector<Summand>& summands, Index count)
      : summands_(summands) {
    for (const Summand& summand : summands) {
      images_.push_back(step_image(*summand.matrix, {count, true, kExact}));
    }
  }

  void add(const Indices& cols, const ConstMatrixRef& values) override {
    for (Index k = 0; k < length(summands_); ++k) {
      images_[k]->add(cols, summands_[k].weight * values);
    }
  }
  Matrix rows(const Indices& rows) const override {
    return sum([&](const StepImage& image) { return image.rows(rows); });
  }
  Matrix all() const override {
    return sum([](const StepImage& image) { return image.all(); });
  }

 private:
  Matrix sum(const std::function<Matrix(const StepImage&)>& read) const {
    Matrix total = read(*images_[0]);
    for (Index k = 1; k < length(images_); ++k) {
      total += read(*images_[k]);
    }
    return total;
  }

  const std::vector<Summand>& summands_;
  std::vector<std::unique_ptr<StepImage>> images_;
};

std::unique_ptr<StepImage> SumOperator::own_step_image(
    const StepKind& kind) const {
  return kind.revisits ? std::make_unique<Image>(summands_, kind.count)
                       : nullptr;
}

SumOperator::SumOperator(Executor executor,
                         const std::vector<KernelTerm>& terms,
                         const ConstMatrixRef& x)
    : SumOperator(std::move(executor), terms,
                  std::make_shared<const Matrix>(x)) {}

SumOperator::SumOperator(Executor executor,
                         const std::vector<KernelTerm>& terms,
                         std::shared_ptr<const Matrix> x)
    : executor_(std::move(executor)),
      x_(std::move(x)),
      terms_(simplified(terms)),
      diagonal_(Vector::Zero(x_->rows())) {
  std::map<std::optional<Index>, std::vector<KernelTerm>> by_group;
  for (const KernelTerm& term : terms_) {
    if (term.has_effects()) {
      by_group[term.group].push_back(term);
    } else {
      add_summand(term);
    }
  }
  for (const auto& [group, own] : by_group) {
    auto effects = std::make_unique<EffectsOperator>(executor_, own, *x_);
    effects_.push_back(effects.get());
    summands_.push_back(
        {1, std::move(effects), index_range(x_->cols()), false});
  }
  for (const Summand& summand : summands_) {
    diagonal_ += summand.weight * summand.matrix->diagonal();
  }
  check_no_overflow(diagonal_);
}

void SumOperator::add_summand(const KernelTerm& term) {
  Summand summand{term.variance, nullptr, index_range(x_->cols()),
                  term.is_radial()};
  const auto of_rest = [&](const KernelTerm& rest, const Matrix& points) {
    return std::make_unique<SumOperator>(executor_, std::vector{rest}, points);
  };
  summand.matrix = LoadedOperator::of(executor_, term, *x_, of_rest);
  if (summand.matrix) {
    summand.may_err = true;
  } else if (LevelwiseOperator::suits(term, *x_)) {
    summand.matrix = std::make_unique<LevelwiseOperator>(executor_, term, *x_);
  } else if (term.group || length(term.factors) > 1) {
    summand.matrix = std::make_unique<ProductOperator>(executor_, term, *x_);
  } else {
    summand.columns = term.factors[0].columns;
    summand.matrix = std::make_unique<KernelOperator>(
        executor_, term.factors[0].kernel, take_cols(*x_, summand.columns));
  }
  summands_.push_back(std::move(summand));
}

void SumOperator::set_share(Share share) {
  for (const Summand& summand : summands_) {
    summand.matrix->set_share(share);
  }
}

void SumOperator::sum_blocks(
    const std::function<void(const Summand&, MatrixRef)>& fill,
    MatrixRef out) const {
  if (out.size() == 0) {
    return;
  }
  fill(summands_[0], out);
  if (length(summands_) == 1) {
    out *= summands_[0].weight;
    return;
  }
  Matrix own(out.rows(), out.cols());
  for (Index k = 1; k < length(summands_); ++k) {
    fill(summands_[k], own);
    const double weight = k == 1 ? summands_[0].weight : 1;
    executor_.for_chunks(
        out.cols(), 1 + 65536 / out.rows(), [&](Index first, Index count) {
          auto sum = out.middleCols(first, count);
          sum =
              weight * sum + summands_[k].weight * own.middleCols(first, count);
        });
  }
}

void SumOperator::block(const Indices& rows, const Indices& cols,
                        MatrixRef out) const {
  const Index width = summed_width(length(rows));
  for (Index first = 0; first < length(cols); first += width) {
    const Indices strip =
        slice(cols, first, std::min(width, length(cols) - first));
    sum_blocks([&](const Summand& summand,
                   MatrixRef own) { summand.matrix->block(rows, strip, own); },
               out.middleCols(first, length(strip)));
  }
}

void SumOperator::columns(const Indices& cols, MatrixRef out) const {
  block(index_range(size()), cols, out);
  for (Index j = 0; j < length(cols); ++j) {
    out(cols[j], j) = diagonal_[cols[j]];
  }
}

void SumOperator::principal_block(const Indices& indices, MatrixRef out) const {
  constexpr Index kWidth = 192;
  for (Index first = 0; first < length(indices); first += kWidth) {
    const Index height = length(indices) - first;
    const Index width = std::min(kWidth, height);
    block(slice(indices, first, height), slice(indices, first, width),
          out.block(first, first, height, width));
  }
  out.diagonal() = take_rows(diagonal_, indices);
}

void SumOperator::cross_block(const ConstMatrixRef& z, MatrixRef out) const {
  const Index height = round_up(summed_width(size()), 2 * simd::kTileRows);
  for (Index first = 0; first < z.rows(); first += height) {
    const auto strip = z.middleRows(first, std::min(height, z.rows() - first));
    sum_blocks(
        [&](const Summand& summand, MatrixRef own) {
          summand.matrix->cross_block(take_cols(strip, summand.columns), own);
        },
        out.middleRows(first, strip.rows()));
  }
}

void SumOperator::add_columns_product(const Indices& cols,
                                      const ConstMatrixRef& v,
                                      MatrixRef out) const {
  for (const Summand& summand : summands_) {
    summand.matrix->add_columns_product(cols, summand.weight * v, out);
  }
}

void SumOperator::add_columns_within(const Indices& cols,
                                     const ConstMatrixRef& v, MatrixRef out,
                                     double accuracy) const {
  for (const Summand& summand : summands_) {
    summand.matrix->add_columns_within(cols, summand.weight * v, out,
                                       summand_accuracy(accuracy));
  }
}

double SumOperator::summand_accuracy(double accuracy) const {
  double weights = 0;
  for (const Summand& summand : summands_) {
    weights += summand.may_err ? summand.weight : 0;
  }
  // The error that costs() reports must allow the same products again.
  constexpr double kRounding = 1 + 1e-12;
  return weights > 0 ? kRounding * accuracy / weights : kExact;
}

Operator::Costs SumOperator::costs(double accuracy) const {
  // Terms can be so cheap that an iteration's passes over its vectors show.
  const double passes = 600 * static_cast<double>(size());
  Costs total{0, passes, passes, passes};
  bool has_unchecked_error = false;
  for (const Summand& summand : summands_) {
    const Costs own = summand.matrix->costs(summand_accuracy(accuracy));
    total.entry += own.entry + 10;
    total.product += own.product;
    total.sweep += own.sweep;
    total.column += own.column;
    total.error += summand.weight * own.error;
    total.screens = total.screens || own.screens;
    total.is_checked = total.is_checked || own.is_checked;
    total.bytes += own.bytes;
    total.last_error += summand.weight * own.last_error;
    has_unchecked_error |= !own.is_checked && own.error != kExact;
  }
  total.error = std::min(total.error, accuracy);
  total.is_checked = total.is_checked && !has_unchecked_error;
  return total;
}

void SumOperator::add_product(const ConstMatrixRef& v, MatrixRef out,
                              double accuracy) const {
  for (const Summand& summand : summands_) {
    if (summand.weight == 1) {
      summand.matrix->add_product(v, out, summand_accuracy(accuracy));
    } else {
      summand.matrix->add_product(summand.weight * v, out,
                                  summand_accuracy(accuracy));
    }
  }
}

bool SumOperator::add_fast_product(const ConstMatrixRef& v, MatrixRef out,
                                   double& accuracy) const {
  const auto n = static_cast<double>(size());
  const auto is_fast = [&](const Summand& summand) {
    const Costs own = summand.matrix->costs(summand_accuracy(accuracy));
    return own.is_checked || own.product < n * n;
  };
  if (std::all_of(summands_.begin(), summands_.end(), is_fast)) {
    SumOperator::add_product(v, out, accuracy);
    return true;
  }
  accuracy = costs(accuracy).is_checked ? kExact : accuracy;
  return false;
}

Matrix SumOperator::cross_product(const ConstMatrixRef& z,
                                  const ConstMatrixRef& v,
                                  double budget) const {
  Matrix out = Matrix::Zero(z.rows(), v.cols());
  for (const Summand& summand : summands_) {
    out += summand.weight * summand.matrix->cross_product(
                                take_cols(z, summand.columns), v, budget);
  }
  return out;
}

const SumGeometry& SumOperator::geometry() const {
  if (!geometry_) {
    const auto entries = [&](const KernelTerm& term, const Matrix& points) {
      Matrix block(points.rows(), points.rows());
      SumOperator(executor_, {term}, points).cross_block(points, block);
      return block;
    };
    geometry_.emplace(executor_, terms_, *x_, entries);
  }
  return *geometry_;
}

double SumOperator::level_size() const {
  const std::optional<Index> group = terms_[0].group;
  const auto shares_it = [&](const KernelTerm& term) {
    return term.group == group;
  };
  return group && std::all_of(terms_.begin(), terms_.end(), shares_it)
             ? Grouping(*x_, group).pairs() / static_cast<double>(size())
             : 0;
}

double SumOperator::field_variance() const {
  const auto is_in_field = [&](const KernelTerm& term) {
    return geometry().is_in_field(term);
  };
  return std::all_of(terms_.begin(), terms_.end(), is_in_field) ? diagonal_[0]
                                                                : 0;
}

std::unique_ptr<Operator> SumOperator::field_at(const Matrix& locations) const {
  return std::make_unique<SumOperator>(executor_, terms_,
                                       geometry().points_at(locations));
}

}  // namespace scrcd
