# The distribution and draws under a family. A new response of mean `mu` and
# weight `w` has, as methods of its kind,
#   lattice(w)       what makes it a whole count; NULL if it is continuous
#   below(q, mu, w)  the chance that it, or that count, is at most `q`
#   draw(mu, w)      a random value
# Its eta is normal, so its distribution is an average over quantiles of eta.

family_distribution <- function(posterior, at) {
  response <- posterior$response
  sd <- c(at$sd)
  w <- rep_len(at$weights, length(sd))
  is_counted <- !is.null(response_lattice(response, w))
  steps <- if (is_counted) 0.1 else node_steps(response, at$scores, sd, w)
  complete <- which(!is.na(sd))
  steps <- rep_len(steps, length(sd))[complete]
  batches <- split(complete, list(steps, complete %/% 10000), drop = TRUE)
  over_rows <- function(use, value) {
    values <- matrix(NA_real_, length(sd))
    for (rows in batches) {
      step <- steps[match(rows[1], complete)]
      new <- predictive(response, at$scores[rows], sd[rows], w[rows], step)
      values[rows] <- use(new, value)
    }
    values
  }
  quantile <- if (is_counted) count_quantile else continuous_quantile
  list(
    quantile = function(p) over_rows(quantile, p),
    cdf = function(q) over_rows(predictive_chance, q)
  )
}

predictive_chance <- function(new, q) {
  ends <- mean_range(new$response)
  if (q < ends[1] || q >= ends[2] || q == -Inf) {
    return(as.double(q >= ends[2]))
  }
  lattice <- response_lattice(new$response, new$w)
  new$below(if (is.null(lattice)) q else floor(q * lattice + 1e-7))
}

family_draws <- function(posterior, at, errors) {
  response <- posterior$response
  w <- at$weights
  mu <- replace(c(inverse_link(response, at$scores + errors)), is.na(w), NA)
  rows <- which(is.finite(mu))
  # Without noise, or at an end of the range, it is the mean.
  rows <- rows[noise_sd(response, mu[rows], w[rows]) > 1e-12 * abs(mu[rows])]
  draw <- response_method(response, "draw")
  replace(mu, rows, draw(response, mu[rows], w[rows]))
}

response_lattice <- function(response, w) {
  response_method(response, "lattice")(response, w)
}

# Without noise, or at an end of the range, all the mass is at the mean.
chance_below <- function(response, q, mu, w) {
  lattice <- response_lattice(response, w) %||% 1
  below <- response_method(response, "below")
  chances <- suppressWarnings(below(response, q, mu, w))
  ifelse(is.na(chances), q >= mu * lattice, chances)
}

# The standard deviation of a new response around its mean.
noise_sd <- function(response, mu, w) {
  sqrt(response$fitted_dispersion * response$variance(mu) / w)
}

# The wider the noise is beside the doubt about the mean, the fewer nodes do.
node_steps <- function(response, eta, sd, w) {
  ends <- lapply(c(-1, 1), function(k) c(inverse_link(response, eta + k * sd)))
  lower <- do.call(pmin, ends)
  # A skewed distribution changes within its mean, however wide it is.
  noise <- pmin(noise_sd(response, lower, w), lower - mean_range(response)[1])
  most <- pmax(noise / abs(ends[[2]] - ends[[1]]), 0, na.rm = TRUE)
  c(0.1, 0.25, 0.5, 1)[1 + findInterval(most, c(0.2, 0.4, 0.8))]
}

# New responses whose eta has this standard deviation, with a column of `mu` for
# each node, and their distribution function `below(q)`.
predictive <- function(response, eta, sd, w, step) {
  nodes <- seq(-5, 5, by = step)
  masses <- stats::dnorm(nodes) / sum(stats::dnorm(nodes))
  mu <- inverse_link(response, eta + outer(sd, nodes))
  most <- if (is.null(response_lattice(response, w))) 1e100 else 1e15
  mu <- pmin(mu, most)
  list(response = response, mu = mu, w = w, below = function(q) {
    chances <- chance_below(
      response, rep_len(q, length(mu)), c(mu), rep_len(w, length(mu))
    )
    drop(matrix(chances, length(eta)) %*% masses)
  })
}

count_quantile <- function(new, p) {
  lattice <- response_lattice(new$response, new$w)
  low <- rep(-1, length(new$w))
  high <- ceiling(new$mu[, ceiling(ncol(new$mu) / 2)] * lattice) + 1
  while (any(is_low <- new$below(high) < p & high < 1e16 * lattice)) {
    high[is_low] <- 4 * high[is_low]
  }
  while (any(high - low > pmax(1, 1e-12 * high))) {
    middle <- ceiling((low + high) / 2)
    is_enough <- new$below(middle) >= p
    high[is_enough] <- middle[is_enough]
    low[!is_enough] <- middle[!is_enough]
  }
  replace(high / lattice, high / lattice > 0.99e15, Inf)
}

# By bisection on a scale that is logarithmic far out, which needs no bracket.
continuous_quantile <- function(new, p) {
  is_positive <- mean_range(new$response)[1] == 0
  centre <- new$mu[, ceiling(ncol(new$mu) / 2)]
  width <- noise_sd(new$response, centre, new$w)
  value <- function(t) if (is_positive) exp(t) else centre + width * sinh(t)
  t <- double(length(centre))
  for (step in 200 * 2^-(1:36)) {
    t <- t + ifelse(new$below(value(t)) >= p, -step, step)
  }
  limits <- replace(value(t), t > 199, Inf)
  replace(limits, t < -199 & is_positive, 0)
}
