#include "operators/kernel_operator.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/grouping.h"
#include "kernels/panel_order.h"
#include "linalg/indexing.h"

namespace scrcd {

// Holds the step itself, and computes only what is asked of its image. Blocks
// drawn at random reach under two thirds of the columns in an epoch, and among
// those the final product is symmetric: a quarter of the entries are saved.
class KernelOperator::LazyImage : public StepImage {
 public:
  LazyImage(const KernelOperator& kernel, Index count)
      : kernel_(kernel),
        step_(Matrix::Zero(kernel.size(), count)),
        is_reached_(kernel.size()) {}

  void add(const Indices& cols, const ConstMatrixRef& values) override {
    add_to_rows(step_, cols, values);
    for (const Index col : cols) {
      is_reached_[col] = true;
    }
  }

  Matrix rows(const Indices& rows) const override {
    const Indices reached = where(true);
    return image_on(rows, kernel_.pack(reached, Side::cols),
                    take_rows(step_, reached));
  }

  Matrix all() const override {
    const Indices reached = where(true);
    const Indices others = where(false);
    const Points cols = kernel_.pack(reached, Side::cols);
    const Matrix values = take_rows(step_, reached);
    Matrix within = Matrix::Zero(length(reached), step_.cols());
    kernel_.tiles(kernel_.pack(reached, Side::rows), cols)
        .add_symmetric_product(values, within);
    Matrix image(step_.rows(), step_.cols());
    put_rows(image, reached, within);
    put_rows(image, others, image_on(others, cols, values));
    return image;
  }

 private:
  Matrix image_on(const Indices& rows, const Points& cols,
                  const Matrix& values) const {
    Matrix image = Matrix::Zero(length(rows), values.cols());
    kernel_.tiles(kernel_.pack(rows, Side::rows), cols)
        .add_product(values, image);
    return image;
  }

  Indices where(bool is_reached) const {
    Indices found;
    for (Index i = 0; i < length(is_reached_); ++i) {
      if (is_reached_[i] == is_reached) {
        found.push_back(i);
      }
    }
    return found;
  }

  const KernelOperator& kernel_;
  Matrix step_;
  std::vector<bool> is_reached_;
};

std::unique_ptr<StepImage> KernelOperator::own_step_image(
    const StepKind& kind) const {
  return kind.revisits ? std::make_unique<LazyImage>(*this, kind.count)
                       : nullptr;
}

KernelOperator::KernelOperator(Executor executor,
                               const KernelSettings& settings,
                               const ConstMatrixRef& x)
    : executor_(std::move(executor)),
      points_(transpose(executor_, x)),
      kernel_(settings, points_),
      diagonal_(kernel_.diagonal(points_)) {
  check_no_overflow(diagonal_);
}

KernelOperator::KernelOperator(Executor executor, Kernel kernel, Matrix points)
    : executor_(std::move(executor)),
      points_(std::move(points)),
      kernel_(std::move(kernel)),
      diagonal_(kernel_.diagonal(points_)) {}

std::unique_ptr<Operator> KernelOperator::field_at(
    const Matrix& locations) const {
  const Vector& weights = kernel_.weights();
  const Vector units = (weights.array() > 0).select(weights.cwiseInverse(), 0);
  return std::unique_ptr<Operator>(new KernelOperator(
      executor_, kernel_,
      Matrix((units.asDiagonal() * locations).colwise() + kernel_.centre())));
}

KernelOperator::Points KernelOperator::pack(const Indices& indices,
                                            Side side) const {
  return {executor_, kernel_, points_, indices, side};
}

KernelOperator::Points KernelOperator::pack_new(const ConstMatrixRef& z) const {
  return {executor_, kernel_, transpose(executor_, z), index_range(z.rows()),
          Side::rows};
}

const KernelOperator::Points& KernelOperator::all(Side side,
                                                  const Indices& order) const {
  auto& [points, is_reordered] = side == Side::rows ? all_rows_ : all_cols_;
  if (!points || is_reordered == order.empty()) {
    points.reset();
    is_reordered = !order.empty();
    points = pack(is_reordered ? order : index_range(size()), side);
  }
  return *points;
}

const Indices& KernelOperator::order() const {
  if (!has_order_) {
    boxes_ = TileBoxes::of(kernel_, points_);
    order_ = boxes_ ? boxes_->order() : panel_order(kernel_, points_);
    ranks_.resize(order_.size());
    for (Index k = 0; k < length(order_); ++k) {
      ranks_[order_[k]] = k;
    }
    has_order_ = true;
  }
  return order_;
}

void KernelOperator::block(const Indices& rows, const Indices& cols,
                           MatrixRef out) const {
  tiles(pack(rows, Side::rows), pack(cols, Side::cols)).fill(out, Fill::all);
}

void KernelOperator::add_columns_product(const Indices& cols,
                                         const ConstMatrixRef& v,
                                         MatrixRef out) const {
  tiles(all(Side::rows), pack(cols, Side::cols)).add_product(v, out, share());
}

// From some runs of the points, in the order of a product.
double KernelOperator::visited_features() const {
  constexpr Index kRuns = 200;
  const Index step =
      simd::kTileCols * ceil_div(size(), kRuns * simd::kTileCols);
  Indices sample;
  for (Index first = 0; first < size(); first += step) {
    for (Index k = first; k < std::min(size(), first + simd::kTileCols); ++k) {
      sample.push_back(order().empty() ? k : order()[k]);
    }
  }
  return pack(sample, Side::cols).visited_features();
}

// They take up to six times the memory of the points.
void KernelOperator::drop_large_packings() const {
  constexpr Index kMostKept = Index{1} << 22U;
  if (points_.size() > kMostKept) {
    all_rows_ = {};
    all_cols_ = {};
    rough_rows_.reset();
    rough_cols_.reset();
  }
}

Operator::Costs KernelOperator::costs(double accuracy) const {
  const simd::Pairing pairing = kernel_.formula().pairing;
  if (!visited_) {
    visited_ = visited_features();
  }
  const double features = *visited_;
  const double entry = kernel_.entry_cost(features);
  // Only in a product does a Matern kernel take the expanded form.
  const double summed =
      pairing == simd::Pairing::squared_l2 &&
              simd::can_expand(kernel_.formula())
          ? features + 21 + 3 * static_cast<double>(kernel_.matched().size())
          : entry;
  const double entries = std::pow(static_cast<double>(size()), 2);
  const double computed = entries * (boxes_ ? boxes_->rough_share() : 1);
  Costs costs{entry,
              computed * (summed + 1) / 2,
              entries * (summed - 1),
              1.4 * computed,
              can_be_rough(accuracy) ? rough_error() : kExact,
              kernel_.screens()};
  if (const FastProduct* fast = fast_product(accuracy)) {
    costs.product = entry * fast->cost(accuracy).first;
    costs.column = entry * fast->cost(accuracy).column;
    costs.error = std::min(accuracy, rough_error());
    costs.is_checked = true;
    costs.last_error = fast->last_error();
    costs.bytes = fast->bytes(accuracy);
  }
  return costs;
}

bool KernelOperator::can_be_rough(double accuracy) const {
  return kernel_.is_radial() && rough_error() <= accuracy;
}

void KernelOperator::add_product(const ConstMatrixRef& v, MatrixRef out,
                                 double accuracy) const {
  if (add_fast_product(v, out, accuracy)) {
    return;
  }
  if (order().empty()) {
    add_product_in_order(v, out, accuracy);
    return;
  }
  Matrix image = Matrix::Zero(v.rows(), v.cols());
  add_product_in_order(take_rows(v, order()), image, accuracy);
  add_to_rows(out, order(), image);
}

void KernelOperator::add_product_in_order(const ConstMatrixRef& v,
                                          MatrixRef out,
                                          double accuracy) const {
  const auto add = [&](auto whole) {
    whole.boxes = boxes_ ? &*boxes_ : nullptr;
    whole.add_symmetric_product(v, out, share());
  };
  drop_large_packings();
  if (can_be_rough(accuracy)) {
    add(KernelTiles<float>{executor_, kernel_, all_rough(Side::rows),
                           all_rough(Side::cols)});
  } else {
    add(tiles(all(Side::rows, order()), all(Side::cols, order())));
  }
  drop_large_packings();
}

const PackedPoints<float>& KernelOperator::all_rough(Side side) const {
  auto& points = side == Side::rows ? rough_rows_ : rough_cols_;
  if (!points) {
    return points.emplace(executor_, kernel_, points_,
                          order().empty() ? index_range(size()) : order(),
                          side);
  }
  return *points;
}

void KernelOperator::add_columns_within(const Indices& cols,
                                        const ConstMatrixRef& v, MatrixRef out,
                                        double accuracy) const {
  if (!can_be_rough(accuracy)) {
    add_columns_product(cols, v, out);
    return;
  }
  // As in order(), the points of a panel should lack the same features.
  Indices places = index_range(length(cols));
  if (!order().empty()) {
    std::sort(places.begin(), places.end(), [&](Index a, Index b) {
      return ranks_[cols[a]] < ranks_[cols[b]];
    });
  }
  const PackedPoints<float> own(executor_, kernel_, points_, take(cols, places),
                                Side::cols);
  const Matrix image =
      KernelTiles<float>{executor_, kernel_, all_rough(Side::rows), own}
          .tall_product(take_rows(v, places));
  if (order().empty()) {
    out += image;
  } else {
    add_to_rows(out, order(), image);
  }
}

void KernelOperator::columns(const Indices& cols, MatrixRef out) const {
  tiles(all(Side::rows), pack(cols, Side::cols)).fill(out, Fill::all);
  for (Index j = 0; j < length(cols); ++j) {
    out(cols[j], j) = diagonal_[cols[j]];
  }
}

void KernelOperator::principal_block(const Indices& indices,
                                     MatrixRef out) const {
  tiles(pack(indices, Side::rows), pack(indices, Side::cols))
      .fill(out, Fill::lower);
  out.diagonal() = take_rows(diagonal_, indices);
}

const Matrix* KernelOperator::locations() const {
  if (locations_.size() == 0) {
    locations_ = kernel_.places(points_);
  }
  return &locations_;
}

void KernelOperator::cross_block(const ConstMatrixRef& z, MatrixRef out) const {
  tiles(pack_new(z), all(Side::cols)).fill(out, Fill::all);
}

}  // namespace scrcd
