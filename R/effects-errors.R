# Standard errors of average effects. Each is a weighted sum of the fitted
# function at moved points, so its posterior variance takes one solve.

check_effect_se <- function(se, fit) {
  if (check_flag(se, "se") && has_classes(new_response(fit))) {
    abort(
      "argument", "`se = TRUE` needs a numeric response, or two classes ",
      "fitted with `family = binomial()`."
    )
  }
  se
}

# A row for each response and a column for each effect, over complete `data`.
effect_errors <- function(fit, data, control) {
  # The variance is a second difference, which needs a longer step.
  changes <- effect_changes(fit, data, control, step = 0.1)
  count <- sum(vapply(changes, function(change) length(change$highs), 0))
  if (nrow(data) == 0) {
    return(matrix(NaN, length(fit$signal_sd), count))
  }
  posterior <- fit_posterior(fit)
  replaced <- list(
    features = replaced_features(fit$blueprint, data),
    parts = replaced_parts(fit, data),
    products = replaced_products(fit, data, control),
    scores = if (!is_least_squares(posterior$response)) {
      replaced_scores(fit, data, control)
    }
  )
  functionals <- unlist(lapply(changes, function(change) {
    lapply(change$highs, effect_functional, posterior, change, replaced)
  }), recursive = FALSE)
  gather <- function(name) do.call(cbind, lapply(functionals, `[[`, name))
  variance <- functional_variance(
    posterior, gather("kernel"), gather("design"), c(gather("prior")), control
  )
  outer(fit$signal_sd, sqrt(variance))
}

# One average effect: of the `kernel` at each training row, of the `design`, and
# its `prior` variance, which is NA if that is infinite.
effect_functional <- function(high, posterior, change, replaced) {
  at_ends <- function(fun) {
    lapply(list(high, change$low), function(values) {
      fun(change$input, change$fill(values))
    })
  }
  ends <- at_ends(replaced$features)
  rows <- nrow(ends[[1]]$z)
  # A number has no effect in a row that lacks it.
  shares <- rep_len(1 / change$gap, rows)
  shares <- replace(shares, is.na(shares), 0) / sum(!is.na(shares))
  weights <- outer(shares, c(1, -1))
  if (!is.null(replaced$scores)) {
    scores <- unlist(at_ends(replaced$scores))
    weights <- weights * link_slope(posterior$response, scores)
  }
  is_finite <- !is_rough(posterior$kernel) || !isTRUE(change$is_slope)
  found <- replaced$products(ends[[1]], ends[[2]], weights, is_finite)
  designs <- do.call(rbind, lapply(at_ends(replaced$parts), `[[`, "design"))
  list(
    kernel = found$kernel, prior = found$prior %||% NA_real_,
    design = crossprod(designs, c(weights))
  )
}
