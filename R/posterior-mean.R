# The uncertainty of a mean that is the plain average u'y of the responses. It
# acts as a linear term whose estimate has the variance u'Au.

with_uncertain_mean <- function(posterior, control) {
  if (!is_centred(posterior) || length(posterior$linear$map)) {
    return(posterior)
  }
  level <- kept_estimate(posterior, "level", control, function() {
    u <- posterior$w / max(posterior$w)
    u <- cbind(u / sum(u))
    ridge <- posterior_ridge(posterior)
    run <- posterior_solve(posterior, 1 + 0 * u, 1e-8, control)
    # Without a ridge, the kernel may not reach the constant. If the time is up,
    # the variances themselves say so.
    is_solved <- isTRUE(run$solution$residual <= 1e-4)
    if (!is_solved && min(ridge) > 0 && !is_out_of_time(control)) {
      warn_unless_converged(run$solution, "The standard errors are too large.")
    }
    x <- posterior$x
    image <- kernel_cross(posterior$kernel, x, x, u, control)
    list(
      map = matrix(1), S = as.matrix(run$solution$x), influence = u,
      covariance = crossprod(u, image + ridge * u)
    )
  })
  posterior$linear[names(level)] <- level
  posterior
}

# The rows of some points or functionals, on the basis of the linear terms.
linear_rows_of <- function(system, points) {
  design <- points$design
  if (ncol(design) < nrow(system$linear$map)) {
    design <- cbind(rep_len(points[["constant"]] %||% 1, nrow(design)))
  }
  design %*% system$linear$map
}

# The weight of each training row in the estimates on that basis.
linear_influence <- function(linear) {
  linear[["influence"]] %||%
    (linear$S %*% (linear[["mix"]] %||% linear$covariance))
}
