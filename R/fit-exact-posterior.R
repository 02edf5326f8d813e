# The variance of a prediction, exact or approximate, with its linear terms.

# NA for an incomplete point. An approximation's measured `error` comes along.
point_variance <- function(posterior, points, method, control) {
  is_complete <- is_complete_point(points)
  points <- subset_rows(points, is_complete)
  found <- switch(method,
    exact = exact_variance,
    approximate = checked_approximate_variance
  )(posterior, points$x, control)
  linear <- posterior$linear
  smoothed <- kernel_cross(
    posterior$kernel, points$x, posterior$x, linear$S, control
  )
  variance <- rep(NA_real_, length(is_complete))
  variance[is_complete] <- found +
    linear_variance(linear, points$design, smoothed)
  structure(variance, error = attr(found, "error"))
}
