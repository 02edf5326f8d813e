# A family may state only the mean and the variance of a response. These are the
# distributions that stand in then. Each has `below(q, mu, variance)` and
# `draw(mu, variance)`.

normal_law <- list(
  below = function(q, mu, variance) stats::pnorm(q, mu, sqrt(variance)),
  draw = function(mu, variance) stats::rnorm(length(mu), mu, sqrt(variance))
)

gamma_law <- list(
  below = function(q, mu, variance) {
    stats::pgamma(q, mu^2 / variance, mu / variance)
  },
  draw = function(mu, variance) {
    stats::rgamma(length(mu), mu^2 / variance, mu / variance)
  }
)

# The sum of the two shapes. No share can vary more than a single event does.
beta_size <- function(mu, variance) pmax(mu * (1 - mu) / variance - 1, 1e-3)

beta_law <- list(
  below = function(q, mu, variance) {
    size <- beta_size(mu, variance)
    stats::pbeta(q, mu * size, (1 - mu) * size)
  },
  draw = function(mu, variance) {
    size <- beta_size(mu, variance)
    stats::rbeta(length(mu), mu * size, (1 - mu) * size)
  }
)

# Negative binomial for counts that vary more than Poisson's, and binomial for
# the others. Calls `wide(rows, size)` and `narrow(rows, size)`.
by_count_spread <- function(mu, variance, wide, narrow) {
  excess <- variance / mu - 1
  size <- mu / pmax(abs(excess), 1e-7)
  values <- rep(NaN, length(mu))
  rows <- which(excess >= 0)
  values[rows] <- wide(rows, size[rows])
  rows <- which(excess < 0)
  replace(values, rows, narrow(rows, pmax(round(size), ceiling(mu))[rows]))
}

count_law <- list(
  below = function(q, mu, variance) {
    by_count_spread(
      mu, variance,
      function(rows, size) stats::pnbinom(q[rows], size, mu = mu[rows]),
      function(rows, size) stats::pbinom(q[rows], size, mu[rows] / size)
    )
  },
  draw = function(mu, variance) {
    by_count_spread(
      mu, variance,
      function(rows, size) stats::rnbinom(length(rows), size, mu = mu[rows]),
      function(rows, size) stats::rbinom(length(rows), size, mu[rows] / size)
    )
  }
)

# The one that suits the range of the mean, and the data.
matching_law <- function(response) {
  ends <- mean_range(response)
  if (ends[1] < 0) {
    normal_law
  } else if (ends[2] == 1) {
    beta_law
  } else if (response$traits$is_whole) {
    count_law
  } else {
    gamma_law
  }
}
