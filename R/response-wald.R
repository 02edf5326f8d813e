# The inverse Gaussian, or Wald, distribution: positive numbers whose variance
# grows with the cube of their mean.

wald_law <- list(
  below = function(q, mu, variance) {
    shape <- mu^3 / variance
    root <- sqrt(shape / q)
    far <- 2 * shape / mu + stats::pnorm(-root * (q / mu + 1), log.p = TRUE)
    # For a narrow distribution, that sum is only rounding.
    far[shape > 1e12 * mu] <- -Inf
    stats::pnorm(root * (q / mu - 1)) + exp(far)
  },
  # A chi-squared value has two roots, whose product is the squared mean.
  draw = function(mu, variance) {
    half <- stats::rnorm(length(mu))^2 * variance / (2 * mu^2)
    ratio <- 1 + half + sqrt(half * (2 + half))
    mu * ifelse(stats::runif(length(mu)) < 1 / (1 + ratio), ratio, 1 / ratio)
  }
)

wald_response_methods <- list(
  parent = "quasi", law = function(response) wald_law,
  counts_dispersion = has_open_dispersion,
  penalised_likelihood = function(posterior, state, fit) {
    profiled_by_aic(posterior, state, sum(posterior$w), sum(posterior$w))
  }
)
