#include "models/block_sampler.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

constexpr Index kChunk = 1024;

}  // namespace

BlockSampler::BlockSampler(const MatrixView& x, Indices rows, Index size,
                           Thinning thinning)
    : x_(x),
      rows_(std::move(rows)),
      size_(std::min(size, length(rows_))),
      thinning_(thinning) {}

void BlockSampler::measure_by(const Executor& executor, const Metric& metric) {
  if (is_whole()) {
    return;
  }
  const Executor serial = executor.serial();
  Matrix origin = x_.row(rows_[0]);
  metric.apply(serial, origin);
  places_.resize(length(rows_), x_.cols());
  executor.for_chunks(length(rows_), kChunk, [&](Index first, Index count) {
    Matrix z = take_rows(x_, slice(rows_, first, count));
    metric.apply(serial, z);
    places_.middleRows(first, count) = (z.rowwise() - origin.row(0))
                                           .cwiseMin(1e15)
                                           .cwiseMax(-1e15)
                                           .cast<float>();
  });
  mismatches_.setConstant(x_.cols(), -1);
  for (const Index k : metric.matched) {
    places_.col(k) = take_rows(x_.col(k), rows_).cast<float>();
    const auto scale = static_cast<float>(std::min(metric.scales[k], 1e15));
    mismatches_[k] = 2 * scale * scale;
  }
}

Indices BlockSampler::draw(Random& random) const {
  if (is_whole()) {
    return rows_;
  }
  const Index rows = length(rows_);
  const double u = random.uniform();
  const double kept = thinning_ == Thinning::fine ? u : std::pow(share(), u);
  const Index count =
      std::max(size_, static_cast<Index>(kept * static_cast<double>(rows)));
  const Index start = random.below(rows);
  const Index centre = (start + random.below(count)) % rows;

  std::vector<std::pair<float, Index>> found;
  float worst = std::numeric_limits<float>::infinity();
  const auto keep_nearest = [&] {
    std::nth_element(found.begin(), found.begin() + size_ - 1, found.end());
    found.resize(size_);
    worst = found.back().first;
  };
  Eigen::ArrayXf distances;
  for (Index done = 0; done < count; done += distances.size()) {
    const Index first = (start + done) % rows;
    distances.setZero(std::min({kChunk, count - done, rows - first}));
    for (Index k = 0; k < places_.cols(); ++k) {
      const auto squares =
          (places_.col(k).segment(first, distances.size()).array() -
           places_(centre, k))
              .square();
      if (mismatches_[k] < 0) {
        distances += squares;
      } else {
        distances += mismatches_[k] * squares.min(1.0F);
      }
    }
    for (Index i = 0; i < distances.size(); ++i) {
      if (!(distances[i] >= worst)) {
        found.emplace_back(distances[i], first + i);
      }
    }
    if (length(found) > 2 * size_) {
      keep_nearest();
    }
  }
  keep_nearest();
  Indices block(size_);
  std::transform(found.begin(), found.end(), block.begin(),
                 [&](const auto& near) { return rows_[near.second]; });
  std::sort(block.begin(), block.end());
  return block;
}

}  // namespace scrcd
