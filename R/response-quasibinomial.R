# Proportions with a dispersion. Those of whole trials are taken to be
# beta-binomial, and others to have a beta distribution.

read_shares <- function(problem, name) {
  problem <- with_traits(read_events(problem, name, are_whole = FALSE), name)
  trials <- event_trials(problem)
  counts <- c(trials, problem$y * trials)
  problem$traits$is_whole <- all(abs(counts - round(counts)) < 1e-3)
  problem
}

# The sum of the shapes of the beta that mixes the trials. It cannot make them
# vary less than binomial ones.
mixing_size <- function(response, trials) {
  correlation <- (response$fitted_dispersion - 1) / pmax(trials - 1, 1)
  1 / pmin(pmax(correlation, 1e-7), 0.999) - 1
}

beta_binomial_below <- function(count, mu, trials, size) {
  variance <- mu * (1 - mu) * (size + trials) / (trials * (size + 1))
  # Far from both ends the counts are dense, and their beta is close.
  chances <- beta_law$below((count + 0.5) / trials, mu, variance)
  tail <- function(rows, count, mu) {
    beta_binomial_sum(count[rows], mu[rows], trials[rows], size[rows])
  }
  rest <- trials - count - 1
  low <- which(count < 30 & count <= rest)
  high <- which(rest < 30 & count > rest)
  chances[low] <- tail(low, count, mu)
  replace(chances, high, 1 - tail(high, rest, 1 - mu))
}

beta_binomial_sum <- function(count, mu, trials, size) {
  a <- pmax(mu * size, 1e-300)
  b <- pmax((1 - mu) * size, 1e-300)
  log_mass <- lbeta(a, b + trials) - lbeta(a, b)
  chances <- double(length(count))
  for (k in seq_len(max(count, -1) + 1) - 1) {
    rows <- which(count >= k)
    chances[rows] <- chances[rows] + exp(log_mass[rows])
    left <- trials[rows] - k
    log_mass[rows] <- log_mass[rows] + log(left * (a[rows] + k) / (k + 1)) -
      log(b[rows] + (left - 1))
  }
  chances
}

quasibinomial_response_methods <- list(
  parent = "quasi", read = read_shares,
  lattice = function(response, w) if (response$traits$is_whole) w,
  row_weights = function(fit) {
    if (fit$traits$is_whole) event_trials(fit) else all_weights(fit)
  },
  below = function(response, q, mu, w) {
    if (!response$traits$is_whole) {
      return(beta_law$below(q, mu, noise_sd(response, mu, w)^2))
    }
    beta_binomial_below(q, mu, check_trials(w), mixing_size(response, w))
  },
  draw = function(response, mu, w) {
    if (!response$traits$is_whole) {
      return(beta_law$draw(mu, noise_sd(response, mu, w)^2))
    }
    size <- mixing_size(response, check_trials(w))
    chances <- stats::rbeta(length(mu), mu * size, (1 - mu) * size)
    stats::rbinom(length(mu), w, chances) / w
  },
  details = function(response) {
    c(describe_dispersion(response), describe_events(response))
  }
)
