# What varying noise does to the error of the fitted function. That error takes
# on the noise of the rows that an estimate rests on.

# The factor on a standard error, given the `sizes` of the noise around it:
# their root mean square, weighted by each row's squared influence. About a
# quarter of the variance is the bias of smoothing, which does not shrink with
# the noise, but can be only a part of the held-out error seen there.
error_factor <- function(model, sizes) {
  bias <- pmin(1 / 4, sizes^2 / (2 * model$share))
  sqrt(pmax(sizes^2, 3 / 4 * sizes^2 + bias))
}

# The same at a point, whose own residuals have these `sizes`. They hold the
# function's error, and without noise they are that error.
point_factor <- function(model, sizes, around) {
  share <- model$share
  squares <- share * sizes^2 + (1 - share) * error_factor(model, around)^2
  sqrt(pmin(squares, sizes^2 * (1 + share) / (2 * share)))
}

# Of a variance, that which held-out rows have too. The rest, as far from the
# data or in a new group, owes nothing to the noise.
reached_share <- function(model, sd) pmin(model$reach / sd, 1, na.rm = TRUE)^2

# `influence` has a row for each estimate, and a column for each of the `rows`.
surrounding_sizes <- function(model, influence, w, rows = TRUE) {
  squares <- (influence / pmax(apply(abs(influence), 1, max), 1e-300))^2 + 1e-30
  own <- rep_len(model$at_rows, length(w))[rows]
  w <- w[rows] / max(w)
  sqrt(drop(squares %*% (own^2 / w)) / drop(squares %*% (1 / w)))
}

# For the result of posterior_covariance(), with a column for each response.
functional_scales <- function(noise, posterior, found) {
  if (is.null(noise)) {
    return(1)
  }
  vapply(noise, function(model) {
    sizes <- surrounding_sizes(model, t(found$influence), posterior$w)
    error_factor(model, sizes)^model$in_errors
  }, double(ncol(found$influence)))
}

# A function that gives the influence of some `rows` on the scores at features
# z, in a fit to those rows alone that smooths as much as the posterior does.
thinned_influence <- function(posterior, rows, control) {
  x <- rows_of(posterior$x, rows)
  w <- posterior$w[rows] * length(posterior$w) / length(rows)
  kernel <- posterior$kernel
  K <- kernel_cross(kernel, x, x, NULL, control)
  ridge <- pmax(posterior$lambda / w, 1e-9 * max(diag(K)), 1e-300)
  inverse <- small_inverse(K + diag(ridge, length(w)))
  function(z) {
    own <- kernel_cross(kernel, z, x, inverse, control)
    own + outer(posterior$has_intercept * (1 - rowSums(own)), w / sum(w))
  }
}

# With a column for each response: the `sizes` of the noise `at` the points of
# locate(), and the `scales` of the posterior's `sd`, which only a model needs.
noise_at <- function(noise, at, sd, control) {
  found <- list(sizes = 1, scales = 1)
  if (is.null(noise)) {
    return(found)
  }
  posterior <- at$posterior
  points <- at$points
  complete <- which(is_complete_point(points))
  found[] <- list(matrix(NA_real_, nrow(points$x), length(noise)))
  rows <- evenly_spaced(length(posterior$w), most_influence_rows)
  varies <- lengths(lapply(noise, `[[`, "size")) > 0
  influence_at <- if (any(varies)) thinned_influence(posterior, rows, control)
  for (own in lapply(chunks(length(complete), 4096), function(k) complete[k])) {
    some <- subset_rows(points, own)
    if (any(varies)) influence <- influence_at(some$x)
    for (k in seq_along(noise)) {
      model <- noise[[k]]
      sizes <- around <- model$scale
      if (varies[k]) {
        sizes <- noise_sizes(model, some, at$scores[own, k], control)
        around <- surrounding_sizes(model, influence, posterior$w, rows)
      }
      # A wild ratio where the posterior was sure says nothing of where it is
      # not, so no error is expected beyond the largest that was seen.
      most <- pmax(1, model$largest / (2 * sd[own, k]))
      sizes <- pmin(sizes, most, na.rm = TRUE)
      found$sizes[own, k] <- sizes
      share <- model$in_errors * reached_share(model, sd[own, k])
      found$scales[own, k] <- sqrt(
        share * point_factor(model, sizes, around)^2 + 1 - share
      )
    }
  }
  found
}

# The `scales` of noise_at() for all the subfits, each at its own of the `ats`.
# They and the `variances` are one vector, with the subfits in turn.
error_scales <- function(fit, ats, variances, control, noise = "auto") {
  sds <- matrix(sqrt(variances), nrow(ats[[1]]$scores))
  owners <- rep(seq_along(ats), lengths(subfit_columns(fit)))
  unlist(Map(function(own, at, k) {
    sd <- sds[, owners == k, drop = FALSE]
    scales <- noise_at(fit_noise(own, noise, control), at, sd, control)$scales
    rep_len(scales, length(sd))
  }, subfits_of(fit), ats, seq_along(ats)))
}

# The standard errors of `count` sums, a row each, under the model of the
# `noise`; see posterior-sums.R.
summed_errors <- function(posterior, sums_of, count, type, noise, control) {
  found <- summed_posterior(posterior, sums_of, type, control)
  matrix(found$sd * functional_scales(noise, posterior, found), count)
}

# So many of them may be asked for at once.
most_sums <- function(posterior) max(1, min(512, 2^24 %/% nrow(posterior$x)))
