# The joint posterior at some points as a factor: a row for each point, and
# columns whose independent standard normal multiples add up to its error. All
# is in units of the signal's standard deviation.

# `parts(kernel)` gives the `part`. It has the function's `kernel`, and the
# `rest` of the fit's, which counts as noise. Where a point `is_noise_only`, so
# is its error: see functional_variance(). Without a part, it is of the linear
# terms alone.
system_factor <- function(system, points, part, count, control) {
  if (is.null(part)) {
    return(linear_factor(system, points))
  }
  kernels <- Filter(length, part[names(part) != "is_noise_only"])
  part[names(kernels)] <- lapply(kernels, lifted_for, obs = system)
  part$is_noise_only <- rep_len(part$is_noise_only, nrow(points$x))
  if (is.null(count)) {
    return(exact_factor(system, points, part, control))
  }
  with_seed_attribute(1, sampled_factor(system, points, part, count, control))
}

exact_factor <- function(posterior, points, part, control) {
  values <- point_values(posterior, points, part$kernel, control)
  found <- value_covariance(posterior, values, control, 1e-11)
  noise <- crossprod(found$influence * sqrt(posterior_ridge(posterior)))
  # Between close points, rounding would pass for variance.
  own <- psd_factor(found$covariance - noise, 1e-14 * max(0, found$prior))
  own[part$is_noise_only, ] <- 0
  scaled_factor(tcrossprod(own) + noise)
}

linear_factor <- function(posterior, points) {
  linear <- posterior$linear
  if (!length(linear$covariance)) {
    return(matrix(0, nrow(points$design), 1))
  }
  unname(linear_rows_of(posterior, points) %*% psd_factor(linear$covariance, 0))
}

# Each batch has its own sample of a spectrum.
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
