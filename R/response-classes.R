# A factor without a family: least squares on +1 for each class against -1 for
# the rest, and probabilities that are calibrated on held-out scores.

read_classes <- function(problem, name) {
  y <- problem$y
  if (!is_vector_shaped(y)) abort_argument(name, "a numeric matrix", y)
  check_not_misread(y, name)
  present <- factor_levels(y[all_weights(problem) > 0])
  if (length(present) < 2) {
    abort(
      "argument", "The response ", backticked(name),
      " must have at least two classes."
    )
  }
  # Each class has a score in every row, of which a solve holds many copies.
  check_memory(
    128 * length(y) * length(present),
    paste("A fit of", format_count(length(present)), "classes"),
    control = problem[["control"]]
  )
  warn_of_similar_labels(present, name)
  problem$is_ordered <- is.ordered(y) && length(present) > 2 &&
    is.null(problem[["family"]])
  replace(problem, "y", list(unname(factor(y, present, ordered = FALSE))))
}

# Two classes need one column only.
class_codes <- function(y) {
  codes <- 2 * outer(as.integer(y), seq_len(nlevels(y)), `==`) - 1
  colnames(codes) <- levels(y)
  if (nlevels(y) == 2) codes[, 2, drop = FALSE] else codes
}

# A score s estimates 2 p - 1. The logit of every class is the same increasing
# function of its score, so the likeliest class has the highest score: a mix of
# s itself, which suits well-separated classes, and of log(p), which suits
# overlapping ones.
calibrated_log_probabilities <- function(scores, calibration) {
  scores <- class_scores(scores)
  share <- (scores + 1) / 2
  positive_share <- (share + sqrt(share^2 + 4e-4)) / 2
  logits <- calibration[1] * scores +
    calibration[2] * log(pmax(positive_share, 1e-12))
  top <- logits[cbind(seq_len(nrow(logits)), max.col(logits, "first"))]
  logits - top - log(rowSums(exp(logits - top)))
}

# Maximum likelihood on held-out scores. Labels are smoothed by one case, which
# keeps the fit finite when the classes separate.
calibrate <- function(obs, held_out) {
  found <- held_out()
  scores <- obs$y - found$residuals
  weights <- error_shares(obs$w, found$counts)
  start <- c(1, 0.5)
  rows <- which(!is.na(scores[, 1]))
  # There are no scores if `max_seconds` cut the fit short.
  if (!length(rows)) {
    return(start)
  }
  rows <- rows[evenly_spaced(length(rows), 20000)]
  labels <- (class_scores(obs$y[rows, , drop = FALSE]) + 1) / 2
  smoothing <- 1 / (min(sum(found$counts[rows]), 20000) + 1)
  labels <- (1 - smoothing) * labels + smoothing / ncol(labels)
  labels <- labels * weights[rows] / sum(weights[rows])
  scores <- scores[rows, , drop = FALSE]
  loss <- function(calibration) {
    -sum(labels * calibrated_log_probabilities(scores, calibration))
  }
  stats::optim(start, loss, method = "L-BFGS-B", lower = c(1e-3, 0))$par
}

class_accuracy <- function(obs, eta) {
  stats::weighted.mean(top_classes(eta) == top_classes(obs$y), obs$w)
}

classes_response_methods <- list(
  parent = "gaussian", shown = "accuracy",
  types = c(response = "class", class = "class", prob = "prob"),
  read = read_classes, targets = class_codes, calibrate = calibrate,
  misfit = function(fit, control) NULL,
  class = function(response, scores) {
    factor(response$classes[top_classes(scores)], response$classes)
  },
  prob = function(response, scores) {
    logs <- calibrated_log_probabilities(scores, response$calibration)
    labels <- list(NULL, response$classes)
    matrix(exp(logs), ncol = length(response$classes), dimnames = labels)
  },
  # The probabilities allow for the errors of the scores already.
  observe = function(posterior, at, errors) {
    response <- posterior$response
    logs <- calibrated_log_probabilities(at$scores, response$calibration)
    drawn <- max.col(logs - log(stats::rexp(length(logs))), "first")
    factor(response$classes[drawn], response$classes)
  },
  quality = function(obs, eta) {
    c(least_squares_quality(obs, eta), accuracy = class_accuracy(obs, eta))
  },
  log_likelihood = function(posterior, fit) {
    abort(
      "argument", "A fit to the codes of classes has no likelihood. Use ",
      "`family = krr_multinomial()`, or `binomial()` for two classes."
    )
  },
  task = function(response, count) {
    paste("classification of", length(response$classes), "classes")
  },
  details = function(response) {
    shown <- vapply(response$classes, show_classes, "")
    if (length(shown) == 2) paste("Scores: for", shown[2], "against", shown[1])
  }
)

show_classes <- function(labels) {
  toString(if (is.logical(labels)) labels else quoted(labels), width = 40)
}
