# The posterior given all the rows; see posterior-generics.R.

# The `points` may bring their `cross` with the training rows.
exact_mean <- function(posterior, points, control = NULL,
                       kernel = posterior$kernel) {
  scores <- matrix(0, nrow(points$design), ncol(posterior$alpha))
  if (!is.null(points[["cross"]])) {
    scores[] <- points$cross %*% posterior$alpha
  } else if (!is.null(kernel)) {
    rows <- stats::complete.cases(points$x)
    scores[!rows, ] <- NA
    scores[rows, ] <- kernel_cross(
      kernel, rows_of(points$x, rows), posterior$x, posterior$alpha, control
    )
  }
  shift_columns(scores, posterior$intercept) + trend_scores(posterior, points)
}

# For a system of one score.
point_variance <- function(system, points, method, control, kernel) {
  is_complete <- is_complete_point(points)
  points <- subset_rows(points, is_complete)
  z <- points$x
  found <- if (is.null(kernel) || nrow(z) == 0) {
    list(variance = 0, error = if (method == "approximate") 0)
  } else if (method == "approximate") {
    checked_approximate_variance(system, z, control)
  } else if (has_few_effects(kernel, z)) {
    list(variance = effects_variance(system, z, control, kernel))
  } else {
    list(variance = exact_variance(system, z, control, kernel))
  }
  linear <- system$linear
  smoothed <- if (is.null(kernel)) {
    0
  } else {
    kernel_cross(kernel, z, system$x, linear$S, control)
  }
  variance <- rep(NA_real_, length(is_complete))
  variance[is_complete] <- found$variance +
    linear_variance(linear, points$design, smoothed)
  list(variance = variance, error = found[["error"]])
}

exact_posterior_methods <- list(
  mean = exact_mean,
  variance = function(posterior, points, method, control,
                      kernel = posterior$kernel, mixes = NULL) {
    over_scores(posterior, points, control, function(system, points) {
      own <- lifted_for(system, kernel)
      point_variance(system, points, method, control, own)
    }, mixes)
  },
  covariance = function(posterior, functionals, control) {
    posterior <- with_lifted(posterior, control)
    system <- posterior[["lifted"]] %||% posterior
    values <- functionals(posterior)
    if (!is.null(values[["variance"]])) {
      return(list(variance = functional_variance(system, values, control)))
    }
    found <- value_covariance(system, values, control)
    if (!is_coupled(posterior$response) && !is.null(values[["k"]])) {
      found$kernel_mean <- crossprod(values$k, posterior$alpha)
    }
    c(found, list(values = values))
  },
  factor = function(posterior, points, part, count, control) {
    over_scores(posterior, points, control, function(system, points) {
      system_factor(system, points, part, count, control)
    })
  },
  draws = function(posterior, points, count, control) {
    over_scores(posterior, points, control, function(system, points) {
      posterior_errors(system, points, count, control)
    })
  },
  held_out = function(posterior, control, exact_rows) {
    kernel <- posterior$kernel
    groups <- copy_labels(posterior, kernel)
    hold_out(posterior, kernel, posterior$lambda, control, exact_rows, groups)
  },
  leverage = function(posterior) exact_leverage(posterior),
  determinant = function(posterior, ...) {
    log_determinant(posterior_system(posterior), ...)
  },
  prepared = function(...) with_lifted(...)
)
