#pragma once

// Learns a ridge, and the metric and variance of each term of a sum, by Adam
// (Kingma and Ba, arXiv:1412.6980) on the losses of random local blocks.

#include "models/block_loss.h"
#include "models/block_sampler.h"
#include "models/metric_family.h"

namespace scrcd {

// One row for each set of rows with equal features; see Observations.
struct LearningData {
  MatrixView x;
  MatrixView y;
  MatrixView inverse_weights;
  MatrixView within;
  MatrixView merged;
};

// One entry for each parameter. Its prior is Student's: the penalty's slope is
// precision d / (1 + tail precision d^2) at a distance d from the centre. The
// ridge's is also uniform in the noise's share of the variance, which keeps a
// rough kernel from taking up the noise, and a weak signal from vanishing.
struct Parameters {
  Vector value;
  Vector rate;
  Vector lower;
  Vector upper;
  Vector centre;
  Vector precision;
  Vector tail;
  Vector constant_slope;  // for all the rows together
};

// The terms' parameters follow each other. The first term has a variance of 1,
// and the ridge in its place.
struct LearnedTerm {
  std::string kernel;  // as for a BlockTerm
  MetricFamily family;

  bool is_radial() const { return kernel != "linear"; }
};

class Learner {
 public:
  struct Gradient {
    double loss;
    Vector slopes;  // empty if the loss is infinite
    Vector variances;
    Vector noise;
  };

  Learner(LearningData data, std::vector<LearnedTerm> terms,
          std::vector<BlockSampler> samplers, LossSettings loss,
          Parameters parameters);

  bool is_whole() const { return samplers_[0].is_whole(); }
  void refresh(const Executor& executor);
  // At the current parameters, on a block that the seed picks. Tasks may call
  // it side by side, each with its own workspace.
  Gradient gradient(const Executor& executor, BlockLoss& workspace,
                    std::uint64_t seed) const;
  // `progress` runs from 0 to 1. The steps shrink, and the last are averaged.
  void step(const std::vector<Gradient>& gradients, double progress);
  // A step of Langevin's dynamics, which end in a draw from the posterior of
  // the parameters if the block is whole and its loss the likelihood.
  void wander(const Gradient& gradient, Random& random);

  void move_to(const Vector& parameters);
  Vector result() const;
  // Each term's, at these parameters.
  std::vector<Metric> metrics(const Vector& parameters) const;
  // Each response's variance at weight 1, over the last few steps.
  const Vector& noise() const { return noise_; }

 private:
  Vector prior_slopes() const;
  bool has_failed(const Gradient& gradient);
  double memory() const;
  Vector pulled_variances(const Vector& own) const;

  LearningData data_;
  std::vector<LearnedTerm> terms_;
  // One for each radial term, and those come first. They take turns.
  std::vector<BlockSampler> samplers_;
  LossSettings loss_;
  Parameters parameters_;
  std::vector<Metric> metrics_;
  Vector variances_;
  Vector noise_;
  // Adam's moments, of which the first is Langevin's velocity; and the sum of
  // the iterates to average.
  double steps_ = 0;
  Vector first_moment_;
  Vector second_moment_;
  double averaged_ = 0;
  Vector sum_;
};

// Takes the steps of several learners side by side, each step on one block. A
// single learner has no others to be averaged with, and takes two.
void learn(const Executor& executor, std::vector<Learner>& learners,
           Index steps, Random& random);

// The same for wander().
void draw_parameters(const Executor& executor, std::vector<Learner>& learners,
                     Index steps, Random& random);

}  // namespace scrcd
