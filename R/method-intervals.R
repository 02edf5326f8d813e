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
  if (!request$se.fit && request$interval == "none") {
    return(NULL)
  }
  if (has_classes(response)) check_class_request(request, type, response)
  request
}

check_class_request <- function(request, type, response) {
  if (type %in% c("class", if (!is_coupled(response)) "prob")) {
    abort(
      "argument", "For a factor response, `se.fit` and `interval` need ",
      if (is_coupled(response)) "`type = \"prob\"` or ", "`type = \"raw\"`."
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

# `at` has the `points` and their `scores`.
with_uncertainty <- function(posterior, at, request) {
  if (request$type == "prob") {
    return(class_uncertainty(posterior, at, request))
  }
  request$weights <- check_new_weights(posterior, at, request$weights)
  response <- posterior$response
  found <- posterior_variance(
    posterior, at$points, request$method, request$control
  )
  at$variance <- found$variance
  se <- score_errors(posterior, found$variance)
  if (request$type == "mean") se <- se * abs(link_slope(response, at$scores))
  uncertain_result(posterior, request, list(
    fit = scores_as(response, at$scores, request$type), se = se,
    error = found$error, limits = switch(request$interval,
      confidence = confidence_limits(posterior, at, request),
      prediction = response_method(response, "limits")(posterior, at, request)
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
  found <- posterior_variance(
    posterior, at$points, request$method, request$control,
    mixes = mixes
  )
  se <- score_errors(posterior, found$variance)
  half <- stats::qnorm((1 + request$level) / 2) * se
  odds <- class_log_odds(at$scores)
  uncertain_result(posterior, request, list(
    fit = scores_as(posterior$response, at$scores, "prob"),
    limits = stats::plogis(c(odds - half, odds + half)),
    se = se * shares * (1 - shares), error = found$error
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
