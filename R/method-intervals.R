# Standard errors and intervals, as predict() gives them.

# NULL if neither standard errors nor intervals are wanted.
uncertainty_request <- function(se.fit, interval, level, se_method, type,
                                response) {
  request <- list(
    se.fit = check_flag(se.fit, "se.fit"),
    interval = check_choice(
      interval, "interval", c("none", "confidence", "prediction")
    ),
    method = check_choice(se_method, "se_method", c("exact", "approximate")),
    level = check_level(level)
  )
  if (type %in% names(distribution_arguments)) {
    return(request)
  }
  if (request$se.fit || request$interval != "none") {
    check_request(request, type, response)
  }
}

check_request <- function(request, type, response) {
  if (has_classes(response)) check_class_request(request, type, response)
  if (!is_least_squares(response) && request$interval == "prediction" &&
    type != check_prediction_type("response", response)) {
    abort(
      "argument", "With a `family`, prediction intervals need ",
      "`type = \"response\"`."
    )
  }
  request
}

check_class_request <- function(request, type, response) {
  # Only ordered classes have a range.
  is_range <- request$interval == "prediction" && !request$se.fit
  if (has_order(response) && is_range) {
    return()
  }
  has_family <- has_class_family(response)
  if (type %in% c("class", if (!has_family) "prob")) {
    abort(
      "argument", "For a factor response, `se.fit` and `interval` need ",
      if (has_family) "`type = \"prob\"` or ", "`type = \"raw\"`."
    )
  }
  if (is_coupled(response) && request$interval == "prediction") {
    abort(
      "argument", "A class has no prediction interval: its probabilities say ",
      "how sure it is. `interval = \"confidence\"` gives limits for those."
    )
  }
}

check_level <- function(level, name = "level") {
  level <- plain_numbers(level)
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort_argument(name, "a number between 0 and 1", level)
  }
  level
}

# `at`, from locate(), with what a response's `distribution` needs.
with_errors <- function(at, request) {
  posterior <- at$posterior
  at$weights <- check_new_weights(posterior, at, request$weights)
  if (!is.null(at$points[["twins"]])) {
    has_twin <- !is.na(at$points$twins)
    at$weights <- at$weights / ifelse(has_twin, posterior$own_share, 1)
  }
  found <- variance_at(at, request)
  errors <- function(sd) {
    noise <- noise_at(request$noise, at, sd, request$control)
    c(noise, list(plain_sd = sd, sd = sd * noise$scales))
  }
  # A new response is from a new level of the groups that were left out.
  if (!is.null(at[["divide"]])) {
    at$of_new <- errors(root_sum_squares(list(found$sd, rest_sd(at))))
  }
  c(at, errors(found$sd), list(noise = request$noise, error = found$error))
}

# The approximation is of the whole kernel only.
variance_at <- function(at, request, mixes = NULL) {
  method <- if (is.null(at[["divide"]])) request$method else "exact"
  posterior_variance(
    at$posterior, at$points, method, request$control, part_at(at), mixes
  )
}

new_responses <- function(at) {
  at[names(at[["of_new"]])] <- at[["of_new"]]
  response_method(at$posterior$response, "distribution")(at$posterior, at)
}

with_uncertainty <- function(at, request) {
  posterior <- at$posterior
  response <- posterior$response
  if (request$type == "prob") {
    of_shares <- if (is_coupled(response)) class_uncertainty else share_errors
    return(of_shares(posterior, at, request))
  }
  at <- with_errors(at, request)
  se <- at$sd
  if (request$type == "mean") se <- se * abs(link_slope(response, at$scores))
  tails <- (1 + c(-1, 1) * request$level) / 2
  predicted <- function() unlist(lapply(tails, new_responses(at)$quantile))
  limits <- switch(request$interval,
    confidence = confidence_limits(posterior, at, request),
    prediction = predicted()
  )
  # A skewed or positive response may end before a normal error would.
  if (request$interval == "confidence" && !is.null(at[["noise"]])) {
    is_lower <- seq_along(limits) <= length(se)
    ends <- predicted()
    limits <- ifelse(is_lower,
      pmax(limits, pmin(ends, c(at$scores))),
      pmin(limits, pmax(ends, c(at$scores)))
    )
  }
  uncertain_result(posterior, request, list(
    fit = scores_as(response, at$scores, request$type), se = se,
    error = at$error, limits = limits
  ))
}

# Of probabilities that follow one score.
share_errors <- function(posterior, at, request) {
  response <- posterior$response
  found <- variance_at(at, request)
  uncertain_result(posterior, request, c(
    list(fit = scores_as(response, at$scores, "prob"), error = found$error),
    response_method(response, "uncertainty")(
      response, at$scores, found$sd, interval_reach(posterior, request$level)
    )
  ))
}

# The intervals of probabilities are those of each class's log odds.
class_uncertainty <- function(posterior, at, request) {
  shares <- softmax(at$scores)
  mixes <- function(k) {
    others <- softmax(at$scores[, -k, drop = FALSE])
    mix <- matrix(1, nrow(shares), ncol(shares))
    mix[, -k] <- -others
    mix
  }
  found <- variance_at(at, request, mixes)
  half <- interval_reach(posterior, request$level) * found$sd
  odds <- class_log_odds(at$scores)
  uncertain_result(posterior, request, list(
    fit = scores_as(posterior$response, at$scores, "prob"),
    limits = stats::plogis(c(odds - half, odds + half)),
    se = found$sd * shares * (1 - shares), error = found$error
  ))
}

check_new_weights <- function(posterior, at, weights) {
  check_new_row_order(posterior$kernel, weights = weights)
  weights <- check_positive_numbers(weights, "weights")
  if (!length(weights) %in% c(1, nrow(at$scores))) {
    abort_argument("weights", "one number, or one for each row", weights)
  }
  weights
}
