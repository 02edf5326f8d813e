#include "models/learner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

constexpr Index kRidge = MetricFamily::kVariance;
constexpr double kFirstDecay = 0.8;
constexpr double kSecondDecay = 0.95;
constexpr double kMemory = 0.95;
constexpr double kAverageFrom = 0.7;
constexpr double kUnitDecay = 0.9;
constexpr double kStride = 0.4;
constexpr double kInertia = 0.85;
// Steps between updates of the metric in which blocks are local.
constexpr Index kRefreshSteps = 20;

}  // namespace

Learner::Learner(LearningData data, std::vector<LearnedTerm> terms,
                 std::vector<BlockSampler> samplers, LossSettings loss,
                 Parameters parameters)
    : data_(std::move(data)),
      terms_(std::move(terms)),
      samplers_(std::move(samplers)),
      loss_(loss),
      parameters_(std::move(parameters)),
      metrics_(metrics(parameters_.value)),
      variances_(Vector::Zero(data_.y.cols())),
      noise_(variances_),
      first_moment_(Vector::Zero(parameters_.value.size())),
      second_moment_(first_moment_),
      sum_(first_moment_) {}

std::vector<Metric> Learner::metrics(const Vector& parameters) const {
  std::vector<Metric> found;
  Index first = 0;
  for (const LearnedTerm& term : terms_) {
    found.push_back(
        term.family.at(parameters.segment(first, term.family.size())));
    first += term.family.size();
  }
  return found;
}

void Learner::refresh(const Executor& executor) {
  for (Index k = 0; k < length(samplers_); ++k) {
    samplers_[k].measure_by(executor, metrics_[k]);
  }
}

void Learner::move_to(const Vector& parameters) {
  parameters_.value = parameters;
  metrics_ = metrics(parameters);
}

Learner::Gradient Learner::gradient(const Executor& executor,
                                    BlockLoss& workspace,
                                    std::uint64_t seed) const {
  Random random(seed);
  const Indices rows = samplers_[seed % samplers_.size()].draw(random);
  const Matrix x = take_rows(data_.x, rows);
  std::vector<Matrix> scaled(terms_.size(), x);
  std::vector<BlockTerm> block;
  Indices firsts{0};
  for (Index k = 0; k < length(terms_); ++k) {
    metrics_[k].warp_and_scale(scaled[k]);
    if (terms_[k].is_radial()) {
      scaled[k].rowwise() -= scaled[k].colwise().mean().eval();
    }
    const double variance = k == 0 ? 1 : std::exp(parameters_.value[firsts[k]]);
    const Indices& matched = metrics_[k].matched;
    block.push_back({terms_[k].kernel, variance, scaled[k], matched,
                     take_rows(metrics_[k].scales, matched)});
    metrics_[k].mix(executor, block[k].z);
    firsts.push_back(firsts[k] + terms_[k].family.size());
  }

  LossSettings settings = loss_;
  settings.memory = memory();
  Loss loss = workspace.evaluate(
      executor, settings, block,
      {take_rows(data_.y, rows), take_rows(data_.inverse_weights, rows),
       take_rows(data_.within, rows).colwise().sum().transpose(),
       take_rows(data_.merged, rows).sum()},
      std::exp(parameters_.value[kRidge]), variances_);
  if (!std::isfinite(loss.value)) {
    return {loss.value, {}, {}, {}};
  }
  Vector slopes(firsts.back());
  for (Index k = 0; k < length(terms_); ++k) {
    const MetricFamily& family = terms_[k].family;
    slopes.segment(firsts[k], family.size()) = family.gradient(
        executor, metrics_[k], x, scaled[k], std::move(loss.z_gradients[k]),
        loss.level_gradients[k]);
    slopes[firsts[k]] =
        k == 0 ? loss.ridge_gradient : loss.variance_gradients[k];
  }
  return {loss.value, slopes, loss.variances, loss.noise};
}

Vector Learner::prior_slopes() const {
  const Parameters& own = parameters_;
  const auto distance = (own.value - own.centre).array();
  const auto slope = own.precision.array() * distance;
  Vector slopes = slope / (1 + own.tail.array() * slope * distance) +
                  own.constant_slope.array();
  slopes[kRidge] += std::tanh(own.value[kRidge] / 2);
  return slopes;
}

double Learner::memory() const {
  return steps_ == 0 || is_whole() ? 0 : kMemory;
}

// The likelihood is stationary where the mean of these is the variances.
Vector Learner::pulled_variances(const Vector& own) const {
  if (memory() == 0) {
    return own;
  }
  return variances_.cwiseProduct(own).cwiseQuotient(kMemory * variances_ +
                                                    (1 - kMemory) * own);
}

// If so, the ridge was lost in the rounding errors, and is raised.
bool Learner::has_failed(const Gradient& gradient) {
  if (gradient.slopes.size() > 0 && gradient.slopes.allFinite()) {
    return false;
  }
  Vector value = parameters_.value;
  value[kRidge] += 1;
  move_to(value.cwiseMin(parameters_.upper));
  return true;
}

void Learner::step(const std::vector<Gradient>& gradients, double progress) {
  const auto count = static_cast<double>(gradients.size());
  Vector slopes = samplers_[0].share() * prior_slopes();
  Vector variances = Vector::Zero(variances_.size());
  Vector value = parameters_.value;
  for (const Gradient& gradient : gradients) {
    if (has_failed(gradient)) {
      return;
    }
    slopes += gradient.slopes / count;
    noise_ += 0.1 * (gradient.noise.cwiseMax(0) - noise_);
    variances += pulled_variances(gradient.variances) / count;
  }
  variances_ = memory() == 0 ? variances : Vector((variances_ + variances) / 2);

  ++steps_;
  first_moment_ += (1 - kFirstDecay) * (slopes - first_moment_);
  second_moment_ += (1 - kSecondDecay) * (slopes.cwiseAbs2() - second_moment_);
  const double shrink = std::min(1.0, 0.1 + 1.5 * (1 - progress));
  const double gain = shrink * std::sqrt(1 - std::pow(kSecondDecay, steps_)) /
                      (1 - std::pow(kFirstDecay, steps_));
  value.array() -= gain * parameters_.rate.array() * first_moment_.array() /
                   (second_moment_.array().sqrt() + 1e-6);
  move_to(value.cwiseMax(parameters_.lower).cwiseMin(parameters_.upper));
  if (progress >= kAverageFrom) {
    sum_ += parameters_.value;
    ++averaged_;
  }
}

// Under the posterior, a slope's mean square is the mean curvature. So its root
// gives each parameter a unit, in which one stride suits them all.
void Learner::wander(const Gradient& gradient, Random& random) {
  if (has_failed(gradient)) {
    return;
  }
  const Parameters& own = parameters_;
  const Vector slopes = gradient.slopes + prior_slopes();
  if (steps_ == 0) {
    second_moment_ = own.rate.cwiseMax(1e-6).cwiseAbs2().cwiseInverse();
  }
  ++steps_;
  noise_ = gradient.noise.cwiseMax(0);
  second_moment_ += (1 - kUnitDecay) * (slopes.cwiseAbs2() - second_moment_);
  Vector value = own.value;
  for (Index k = 0; k < value.size(); ++k) {
    const double stride =
        own.rate[k] > 0
            ? kStride / std::sqrt(std::max(second_moment_[k], own.precision[k]))
            : 0;
    double& velocity = first_moment_[k];
    // Half of the push comes before the friction, and half after it.
    velocity = kInertia * velocity - (1 + kInertia) / 2 * stride * slopes[k] +
               std::sqrt(1 - kInertia * kInertia) * random.normal();
    value[k] += stride * velocity;
    if (value[k] < own.lower[k] || value[k] > own.upper[k]) {
      velocity = -velocity;
    }
  }
  move_to(value.cwiseMax(own.lower).cwiseMin(own.upper));
}

Vector Learner::result() const {
  return averaged_ > 0 ? sum_ / averaged_ : parameters_.value;
}

void learn(const Executor& executor, std::vector<Learner>& learners,
           Index steps, Random& random) {
  const Index count = length(learners);
  const Index batch = count == 1 && !learners[0].is_whole() ? 2 : 1;
  std::vector<std::uint64_t> seeds(steps);
  std::generate(seeds.begin(), seeds.end(), [&] { return random.seed(); });
  // A job is one step of one learner. A round takes the next jobs that keep all
  // threads busy, and never two of one learner.
  const Index threads = std::min(count, Index{executor.threads()});
  const Index per_round = count / threads * threads;
  std::vector<BlockLoss> workspaces(per_round * batch);
  std::vector gradients(per_round, std::vector<Learner::Gradient>(batch));
  const Executor serial = executor.serial();
  const Executor& inner = count * batch == 1 ? executor : serial;
  for (Index first = 0; first < steps * count; first += per_round) {
    const Index last = std::min(first + per_round, steps * count);
    for (Index job = first; job < last; ++job) {
      if (job / count % kRefreshSteps == 0) {
        learners[job % count].refresh(executor);
      }
    }
    executor.for_each((last - first) * batch, [&](Index task) {
      const Index job = first + task / batch;
      gradients[task / batch][task % batch] = learners[job % count].gradient(
          inner, workspaces[task],
          seeds[job / count] + job % count + task % batch);
    });
    for (Index job = first; job < last; ++job) {
      const Index done = job / count + 1;
      learners[job % count].step(
          gradients[job - first],
          static_cast<double>(done) / static_cast<double>(steps));
    }
  }
}

void draw_parameters(const Executor& executor, std::vector<Learner>& learners,
                     Index steps, Random& random) {
  const Index count = length(learners);
  std::vector<BlockLoss> workspaces(count);
  const Executor serial = executor.serial();
  for (Index step = 0; step < steps; ++step) {
    const std::uint64_t seed = random.seed();
    executor.for_each(count, [&](Index k) {
      Random own(seed + k);
      learners[k].wander(learners[k].gradient(serial, workspaces[k], 0), own);
    });
  }
}

}  // namespace scrcd
