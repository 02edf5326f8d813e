# The chances of ordered classes at some scores, and how sure those are; see
# response-ordinal.R.

# As interval_chances(), for these `classes`.
class_chances <- function(response, classes, eta) {
  ends <- c(-Inf, unname(response$thresholds), Inf)
  interval_chances(
    standard_logistic, ends[classes] - eta, ends[classes + 1] - eta
  )
}

# As `latent`. A wider class moves the thresholds beyond it from the anchor.
ordinal_rows <- function(obs, eta) {
  response <- obs$response
  classes <- obs$y[, 1]
  found <- class_chances(response, classes, eta)
  widths <- diff(response$thresholds)
  moves <- outer(0:length(response$classes), seq_along(widths), function(k, j) {
    widths[j] * ((k > j) - (response$anchor > j))
  })
  list(
    log = found$log, gradient = found$lower - found$upper,
    weights = found$curvature,
    slopes = found$upper * rows_of(moves, classes + 1) -
      found$lower * rows_of(moves, classes)
  )
}

# A column for each class, of what `use(rows)` takes from `latent`.
over_classes <- function(response, scores, use) {
  columns <- lapply(seq_along(response$classes), function(k) {
    obs <- list(response = response, y = cbind(rep(k, length(scores))))
    use(ordinal_rows(obs, c(scores)))
  })
  labels <- list(NULL, response$classes)
  matrix(unlist(columns), ncol = length(columns), dimnames = labels)
}

ordinal_shares <- function(response, scores) {
  # An offset may be infinite.
  scores <- pmin(pmax(scores, -1e4), 1e4)
  over_classes(response, scores, function(rows) exp(rows$log))
}

ordinal_slopes <- function(response, scores) {
  over_classes(response, scores, function(rows) exp(rows$log) * rows$gradient)
}

as_ordered_class <- function(response, numbers) {
  factor(response$classes[numbers], response$classes, ordered = TRUE)
}

# The `se` and the `limits` of the probabilities, so many times `sd` out. A
# middle class is likeliest at its centre, and only its width is in doubt there.
ordinal_uncertainty <- function(response, scores, sd, reach) {
  log_odds <- function(scores) {
    logs <- log(pmax(ordinal_shares(response, scores), 1e-300))
    logs - log(pmax(-expm1(logs), 1e-300))
  }
  shares <- ordinal_shares(response, scores)
  errors <- response$std.errors / diff(response$thresholds)
  errors[is.na(errors)] <- 0
  variances <- over_classes(response, scores, function(rows) {
    rows$slopes^2 %*% errors^2 / pmax(expm1(rows$log)^2, 1e-300)
  })
  ends <- list(scores - reach * sd, scores + reach * sd)
  thresholds <- c(-Inf, response$thresholds, Inf)
  centres <- (thresholds[-1] + thresholds[-length(thresholds)]) / 2
  odds <- log_odds(scores)
  highest <- vapply(seq_along(centres), function(k) {
    log_odds(pmin(pmax(ends[[1]], centres[k]), ends[[2]]))[, k]
  }, c(scores))
  beyond <- function(end) sqrt((end - odds)^2 + reach^2 * variances)
  lowest <- do.call(pmin, lapply(ends, log_odds))
  list(
    limits = stats::plogis(c(odds - beyond(lowest), odds + beyond(highest))),
    se = sqrt(
      (ordinal_slopes(response, scores) * c(sd))^2 +
        variances * (shares * (1 - shares))^2
    )
  )
}

# In the numbers of the classes.
ordinal_distribution <- function(posterior, at) {
  nodes <- seq(-6, 6, by = 0.1)
  masses <- stats::dnorm(nodes) / sum(stats::dnorm(nodes))
  eta <- c(at$scores) + outer(c(at$sd), nodes)
  ends <- c(-Inf, unname(posterior$response$thresholds), Inf)
  cdf <- function(q) {
    end <- ends[1 + findInterval(q, seq_along(ends[-1]))]
    chances <- array(stats::plogis(end - eta), dim(eta))
    if (is.finite(end)) chances %*% masses else cbind((end > 0) + 0 * at$sd)
  }
  list(cdf = cdf, quantile = function(p) {
    1 + Reduce(`+`, lapply(seq_len(length(ends) - 2), function(k) cdf(k) < p))
  })
}
