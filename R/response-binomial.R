# Events, and proportions of trials.

# The first class, with the others as "success". NULL for numbers.
failure_class <- function(y, name) {
  if (is.logical(y) && NCOL(y) == 1) {
    return(structure(FALSE, success = TRUE))
  }
  if (is.factor(y) || is.character(y)) {
    check_not_misread(y, name)
    classes <- if (nlevels(y) == 2) levels(y) else factor_levels(y)
    structure(classes[1], success = classes[-1])
  }
}

# Makes `y` proportions, and multiplies the weights by the `trials`.
read_events <- function(problem, name, are_whole = TRUE) {
  y <- problem$y
  problem$failure <- failure_class(y, name)
  if (!is.null(problem$failure)) y <- y != c(problem$failure)
  y <- check_matrix(y, name)
  weights <- all_weights(problem)
  is_share <- ncol(y) == 1
  check_counts(
    are_whole * if (is_share) y * weights else y,
    ncol(y) %in% 1:2 && all(y >= 0 & (y <= 1 | !is_share)), name, paste(
      "a factor, numbers from 0 to 1, or two columns that count successes",
      "and failures."
    )
  )
  if (!is_share) {
    problem$trials <- unname(rowSums(y))
    problem$weights <- check_weights(weights * problem$trials)
    y <- y / replace(problem$trials, problem$trials == 0, 1)
  }
  replace(problem, "y", list(unname(y[, 1])))
}

check_trials <- function(trials) {
  if (!is_whole(trials)) {
    abort_argument("weights", "whole numbers of trials", unique(trials))
  }
  trials
}

# The weights of single events say how often they occurred.
event_trials <- function(fit) {
  fit[["trials"]] %||%
    if (all(fit$y %in% c(0, 1, NA))) rep(1, length(fit$y)) else all_weights(fit)
}

describe_events <- function(response) {
  success <- attr(response$failure, "success")
  if (!is.null(response$failure)) {
    paste(
      "Models: the probability of",
      if (length(success)) show_classes(success) else "any other class",
      "against", show_classes(response$failure)
    )
  }
}

binomial_response_methods <- list(
  parent = "glm", read = read_events, row_weights = event_trials,
  has_trials = TRUE,
  misfit = function(fit, control) {
    # A single event cannot vary more than its mean says.
    trials <- used_rows(fit, event_trials(fit))
    if (any(trials > 1) && is_whole(trials)) {
      overdispersion(fit, control, "`quasibinomial()`")
    }
  },
  range = function(response) c(0, 1),
  start = function(response, y, w) (w * y + 0.5) / (w + 1),
  below = function(response, count, mu, w) {
    stats::pbinom(count, check_trials(w), mu)
  },
  draw = function(response, mu, w) {
    stats::rbinom(length(mu), check_trials(w), mu) / w
  },
  details = function(response) {
    c(describe_family(response), describe_events(response))
  }
)
