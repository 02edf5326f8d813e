# How far an input may move for a difference to give the fit's own slope.

# A function of other `values` for column `k` of `data`. It gives all that the
# fit makes of them, a column each, in units over which the fit can bend.
fit_coordinates <- function(fit, data, control) {
  features_with <- replaced_features(fit$blueprint, data)
  parts_with <- replaced_parts(fit, data)
  posterior <- fit_posterior(fit)
  scores_with <- function(...) trend_scores(posterior, parts_with(...))
  is_composite <- !is_compiled(fit$kernel) || is_sum(fit$kernel) ||
    is_average(fit)
  if (is_nearest(fit)) {
    # Its predictions have small kinks, which say nothing of that scale.
    fit$kernel <- kernel_linear()
  } else if (is_composite) {
    # Only its predictions tell the scale of such a kernel.
    scores_with <- replaced_scores(fit, data, control)
    fit$kernel <- kernel_linear()
  }
  is_linked <- check_prediction_type(NULL, posterior$response) != "raw"
  score_units <- link_units(posterior$response)$eta
  if (!is_linked) score_units <- column_spreads(rough_scores(fit))
  kernel <- replace(fit$kernel, "mixing", list(NULL))
  units <- pmin(
    column_spreads(kernel_coordinates(kernel, fit$x, control)),
    kernel$bandwidth %||% Inf
  )
  function(k, values) {
    changed <- features_with(k, values)
    metric <- metric_on(kernel, changed$columns, units)
    own <- seq_along(changed$columns)
    z <- exchanged_coordinates(metric, changed$z, own, NULL)
    # An offset of -Inf stays where it is.
    scores <- pmax(scores_with(k, values), -1e100)
    cbind(
      replace(z, is.na(changed$z), NA),
      matrix(scores / rep(score_units, each = nrow(z)), nrow(z))
    )
  }
}

# For each value, a distance of at most a hundredth of the `spread` within which
# `coordinates()` move little, and nearly in a line. NA if there is none, as at
# a jump or at the end of a transform's domain.
straight_reach <- function(values, spread, coordinates) {
  centre <- coordinates(values)
  size <- replace(abs(as.double(values)), is.na(values), 0)
  reach <- pmax(spread / 100, 1e-13 * size)
  is_open <- stats::complete.cases(centre)
  # A transform may refuse a number that is not positive.
  if (inherits(try(coordinates(values - reach), silent = TRUE), "try-error")) {
    reach <- pmin(reach, replace(size, size == 0, Inf) / 2)
  }
  for (attempt in 1:30) {
    move <- function(share) {
      (coordinates(values + share * reach) - centre) / share
    }
    near <- move(1 / 8)
    bend <- pmax(abs(move(1) - near), abs(move(-1) - near))
    is_straight <- abs(near) <= 0.03 & bend <= 0.1 * abs(near) + 1e-4
    is_open <- is_open & rowSums(is_straight, na.rm = TRUE) < ncol(centre)
    can_shrink <- is_open & reach / 6 > 1e-13 * size
    if (!any(can_shrink)) break
    reach[can_shrink] <- reach[can_shrink] / 6
  }
  replace(reach, is_open, NA)
}

warn_of_missing_slopes <- function(changes) {
  for (change in Filter(function(change) any(change$is_secant), changes)) {
    count <- sum(change$is_secant)
    warn(
      "approximate", "The formula has no finite slope in ",
      backticked(names(change$highs)), " at ", format_count(count),
      ngettext(count, " point", " points"), ", as at a jump or where a ",
      "transform ends. The effect there is the change between the observed ",
      "values on either side, per unit."
    )
  }
}
