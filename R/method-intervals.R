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
  found <- over_scores(posterior, at$points, request$control, function(...) {
    point_variance(..., request$method, request$control)
  })
  at$variance <- c(found)
  se <- score_errors(posterior, found)
  if (request$type == "mean") se <- se * abs(link_slope(response, at$scores))
  uncertain_result(posterior, request, list(
    fit = scores_as(response, at$scores, request$type), se = se,
    error = attr(found, "error"), limits = switch(request$interval,
      confidence = confidence_limits(posterior, at, request),
      prediction = response_method(response, "limits")(posterior, at, request)
    )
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
