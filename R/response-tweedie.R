# A variance that is a power of the mean. For a power between 1 and 2, a
# response is the sum of a Poisson number of gamma amounts, and so may be zero.

tweedie_law <- function(power) {
  shape <- (2 - power) / (power - 1)
  rate_of <- function(mu, variance) mu^2 / (variance * (2 - power))
  list(
    below = function(q, mu, variance) {
      rate <- rate_of(mu, variance)
      # With many amounts, a shifted gamma of the same three moments is close.
      size <- 4 * mu^2 / (power^2 * variance)
      chances <- stats::pgamma(size + (q - mu) * sqrt(size / variance), size)
      few <- which(rate < 20)
      scale <- mu[few] / (rate[few] * shape)
      replace(chances, few, compound_below(q[few] / scale, rate[few], shape))
    },
    draw = function(mu, variance) {
      rate <- rate_of(mu, variance)
      counts <- stats::rpois(length(mu), rate)
      stats::rgamma(length(mu), counts * shape) * mu / (rate * shape)
    }
  )
}

# For amounts of scale 1.
compound_below <- function(q, rate, shape) {
  chances <- mass <- exp(-rate)
  for (count in seq_len(stats::qpois(1 - 1e-9, max(rate, 0)))) {
    mass <- mass * rate / count
    rows <- which(mass > 1e-10)
    chances[rows] <- chances[rows] +
      mass[rows] * stats::pgamma(q[rows], count * shape)
  }
  chances * (q >= 0)
}

variance_power <- function(family) log2(family$variance(2) / family$variance(1))

tweedie_response_methods <- list(
  parent = "quasi",
  read = function(problem, name) {
    problem <- read_column(problem, name)
    if (variance_power(problem$family) >= 2 && any(problem$y <= 0)) {
      abort(
        "argument", "The response ", backticked(name), " must be positive ",
        "for a Tweedie power of 2 or more."
      )
    }
    with_traits(problem, name)
  },
  law = function(response) {
    power <- variance_power(response)
    if (power > 1 && power < 2) {
      tweedie_law(power)
    } else if (power > 2.5) {
      wald_law
    } else if (power >= 2) {
      gamma_law
    } else {
      matching_law(response)
    }
  }
)
