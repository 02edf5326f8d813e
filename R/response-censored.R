#' Censored values: detection limits and survival times
#'
#' A response made by `survival::Surv()` says that some values are known only to
#' lie below a limit, above one, or between two. [krr_fit()], [krr_tune()] and
#' [krr_learn()] take it without a `family`. The noise is normal on the scale
#' that you write, as in `survreg(dist = "gaussian")`.
#'
#' | the data are | write |
#' |---|---|
#' | log-normal survival times | `Surv(log(time), status)` |
#' | values, or else their limits | `Surv(y, detected, type = "left")` |
#' | bounds, with `NA` for none | `Surv(low, high, type = "interval2")` |
#'
#' Entry times and several kinds of event are refused. So are data in which no
#' row has a value or two finite bounds.
#'
#' Predictions, intervals, quantiles and draws are of the uncensored value. One
#' minus `predict(fit, type = "cdf", q = )` is a survival curve. Where all the
#' values near a point are censored, the data give only a bound. The prediction
#' there continues the shape of the rest, and its intervals are wide.
#'
#' [sigma()] gives the standard deviation of the noise, which is taken to be the
#' same everywhere. As in [lm()], a row's weight divides its variance; in
#' `survreg()`, weights count rows. The posterior is Laplace's approximation.
#'
#' The plain residual of a censored row is the noise that its bounds lead one to
#' expect, and the errors in `summary()` count such rows in the same way. For
#' `plot(fit, which = "noise")`, they are spread within their bounds.
#'
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' library(survival)
#' fit <- krr_fit(Surv(log(time), status) ~ age + sex, lung)
#'
#' # The chances of surviving one year and two
#' patients <- data.frame(age = 60, sex = 1:2)
#' 1 - predict(fit, patients, type = "cdf", q = log(c(365, 730)))
#' @name krr_censored
NULL

# The rows have `spans`; see data-censored.R. The squared `scale` is the
# dispersion, so that lambda is that of least squares.

censored_family <- function() {
  family <- c(list(family = "krr_censored"), link_functions("identity"), list(
    validmu = stats::gaussian()$validmu, variance = stats::gaussian()$variance,
    dev.resids = stats::gaussian()$dev.resids, open = "scale",
    initialize = only_for_this_package("Surv()")
  ))
  with_normal_scale(structure(family, class = "family"), NA_real_)
}

with_normal_scale <- function(family, scale, error = NA_real_) {
  own <- list(
    scale = scale, dispersion = scale^2, std.errors = c(scale = error)
  )
  replace(family, names(own), own)
}

read_censored <- function(problem, name) {
  if (!is_bounds(problem$y)) {
    values <- read_column(problem, name)$y
    problem$y <- new_bounds(values, values)
  }
  problem[c("y", "spans")] <- bounds_as_spans(problem$y)
  problem <- read_column(problem, name)
  w <- all_weights(problem)
  y <- problem$y[w > 0]
  spans <- problem$spans[w > 0]
  if (all(is.infinite(spans))) {
    abort(
      "argument", "Every row of ", backticked(name), " is censored, so ",
      "nothing tells the size of its values. At least one row needs a value, ",
      "or two finite bounds."
    )
  }
  sizes <- c(safe_sd(y), stats::median(spans[is.finite(spans)]), abs(y[1]), 1)
  size <- sizes[which(sizes > 0)[1]] * sqrt(stats::median(w[w > 0]))
  problem$traits <- list(least_scale = 1e-7 * size)
  replace(problem, "family", list(with_normal_scale(problem$family, size)))
}

# As `latent`. An interval that is lost in the noise counts as its middle.
censored_rows <- function(obs, eta) {
  sd <- obs$response$scale / sqrt(obs$own_w)
  z <- (obs$y[, 1] - eta) / sd
  widths <- obs$spans / sd
  units <- ifelse(widths == 0, 1 / sd, abs(widths))
  found <- list(
    log = stats::dnorm(z, log = TRUE) + log(units),
    gradient = z, weights = 1 + 0 * z, slopes = z^2 - 1
  )
  rows <- which(abs(widths) > 1e-4)
  ends <- spans_as_bounds(z[rows], widths[rows])
  chances <- interval_chances(standard_normal, ends[, 1], ends[, 2])
  ends <- finite_or_zero(ends)
  found <- Map(replace, found, list(rows), list(
    chances$log, chances$lower - chances$upper, chances$curvature,
    chances$lower * ends[, 1] - chances$upper * ends[, 2]
  ))
  found$gradient <- found$gradient / sd
  found$weights <- found$weights / sd^2
  found
}

# For a value, its squared residual. An interval is best fitted at its middle.
censored_deviances <- function(obs, eta, w) {
  best <- replace(censored_rows(obs, obs$y[, 1])$log, is.infinite(obs$spans), 0)
  2 * obs$response$dispersion * w / obs$own_w *
    (best - censored_rows(obs, c(eta))$log)
}

# The noise that a row is expected to have, given its bounds.
expected_noise <- function(obs, scores) {
  gradient <- censored_rows(obs, c(scores))$gradient
  cbind(gradient * obs$response$dispersion / obs$own_w)
}

# Each row's chances of less than its bounds, if it has this normal law.
censored_places <- function(obs, means, sd) {
  bounds <- spans_as_bounds(obs$y[, 1], obs$spans)
  lapply(1:2, function(k) stats::pnorm(bounds[, k], c(means), sd))
}

# As held_out_quality() gives it. A censored row adds what its bounds lead one
# to expect of it.
censored_held_out <- function(obs, scores, sd) {
  spread <- sqrt(obs$response$dispersion / obs$own_w + c(sd)^2)
  w <- obs$w
  obs$own_w <- obs$response$dispersion / spread^2
  rows <- censored_rows(obs, c(scores))
  squares <- spread^2 * (1 + spread^2 * (rows$gradient^2 - rows$weights))
  ends <- censored_places(obs, scores, spread)
  inside <- pmin(ends[[2]], 0.975) - pmax(ends[[1]], 0.025)
  widths <- ends[[2]] - ends[[1]]
  shares <- ifelse(widths > 0, pmax(inside, 0) / widths, inside >= 0)
  list(
    rmse = sqrt(stats::weighted.mean(squares, w)),
    coverage = stats::weighted.mean(shares, row_frequencies(obs))
  )
}

# A stand-in far inside its bounds has a large variance, and yet lies on the
# fit. The learner would take that for data without noise, so it gets the noise
# that it lacks.
censored_stand_ins <- function(obs, fit) {
  found <- moment_match(obs, fit)
  found$w <- pmax(found$w, obs$w / 1000)
  left <- obs$offset + fit$trend + found$y - fit$eta
  lacking <- pmax(fit$dispersion * (1 / found$w - 1 / obs$w) - left^2, 0)
  found$y <- found$y + sqrt(lacking) * stats::rnorm(length(lacking))
  found
}

censored_working_response <- function(obs, first_fit) {
  first <- first_fit()
  obs$response <- first$response
  if (anyNA(first$variance)) {
    return(linearised_response(obs, first$eta, first$trend))
  }
  censored_stand_ins(obs, first)
}

censored_response_methods <- list(
  parent = "latent", types = c(response = "raw"), read = read_censored,
  matched = censored_stand_ins, family = censored_family,
  working = censored_working_response,
  quality = function(obs, eta) {
    c(family_quality(obs, eta), censored_held_out(obs, eta, 0)["rmse"])
  },
  latent = censored_rows,
  deviances = censored_deviances, errors = expected_noise,
  held_out_quality = censored_held_out, with_parameters = with_normal_scale,
  parameter_ranges = function(response) {
    cbind(scale = response$traits$least_scale * c(1, 1e12))
  },
  dispersion = stated_dispersion, counts_dispersion = function(response) FALSE,
  range = function(response) c(-Inf, Inf),
  is_end = function(obs) is.infinite(obs$spans),
  inverse_link = function(response, scores) scores,
  units = function(response) list(eta = response$scale, weight = 1),
  identity = function(response) response[c("family", "scale")],
  lattice = function(response, w) NULL,
  null_weights = function(obs, ...) obs$w,
  frequencies = function(obs) obs$w / obs$own_w,
  guess = function(obs) obs$y[, 1],
  centre = function(obs) stats::median(obs$y - obs$offset),
  places = function(rows, scores) {
    censored_places(rows, scores, rows$response$scale / sqrt(rows$own_w))
  },
  distribution = function(posterior, at) {
    sd <- sqrt(at$sd^2 + posterior$response$dispersion / at$weights)
    list(
      quantile = function(p) at$scores + stats::qnorm(p) * sd,
      cdf = function(q) stats::pnorm((q - at$scores) / sd)
    )
  },
  draw = function(response, mu, w) {
    stats::rnorm(length(mu), mu, response$scale / sqrt(w))
  },
  details = function(response) {
    paste("Family: normal and censored,", describe_parameter(response, "scale"))
  }
)
