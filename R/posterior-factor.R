# The joint posterior at some points as a factor: a row for each point, and
# columns whose independent standard normal multiples add up to its error. All
# is in units of the signal's standard deviation.

# The function is given by its `kernel`, and the `rest` of the fit's counts as
# noise; NULL for none. Where a point `is_noise_only`, so is its error: see
# functional_variance().
exact_factor <- function(posterior, points, part, control) {
  found <- covariance_parts(posterior, points, control, part$kernel, 1e-11)
  noise <- crossprod(found$influence * sqrt(posterior_ridge(posterior)))
  # Between close points, rounding would pass for variance.
  own <- psd_factor(found$covariance - noise, 1e-14 * max(found$prior))
  own[part$is_noise_only, ] <- 0
  covariance <- tcrossprod(own) + noise
  sd <- sqrt(pmax(diag(covariance), 1e-300))
  sd * psd_factor(covariance / outer(sd, sd), 1e-15)
}

# Of the linear terms alone, which takes no solve.
linear_factor <- function(posterior, points) {
  linear <- posterior$linear
  if (!length(linear$covariance)) {
    return(matrix(0, nrow(points$design), 1))
  }
  unname(points$design %*% linear$map %*% psd_factor(linear$covariance, 0))
}

# It leaves out variances below `negligible`.
psd_factor <- function(covariance, negligible) {
  if (max(diag(covariance)) <= negligible) {
    return(0 * covariance[, 1, drop = FALSE])
  }
  # The warning only says that the rank is not full.
  root <- suppressWarnings(chol(covariance, pivot = TRUE, tol = negligible))
  t(root[seq_len(attr(root, "rank")), order(attr(root, "pivot")), drop = FALSE])
}

# The same from `count` draws. Each batch has its own sample of a spectrum.
sampled_factor <- function(posterior, points, part, count, control) {
  batches <- lapply(chunks(count, 250), function(own) {
    drawn <- function(kernel, z) {
      training_and_new_draws(kernel, posterior$x, z, length(own), 0, control)
    }
    smoothed <- function(y) {
      smoothed_draws(posterior, points, y, control, part$kernel)
    }
    noise <- noise_draws(posterior, length(own))
    if (all(part$is_noise_only)) {
      return(smoothed(noise))
    }
    prior <- drawn(part$kernel, points$x)
    if (!is.null(part[["rest"]])) {
      prior$training <- prior$training + drawn(part$rest, NULL)$training
    }
    if (!any(part$is_noise_only)) {
      return(smoothed(noise + prior$training) - prior$new)
    }
    smoothed(noise) +
      (smoothed(prior$training) - prior$new) * !part$is_noise_only
  })
  do.call(cbind, batches) / sqrt(count)
}
