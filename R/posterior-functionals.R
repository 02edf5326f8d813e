# Linear functionals of a fit, for posterior_covariance(). They are a function
# of an exact posterior, which for coupled classes has its `lifted` system. It
# gives these values:
#   design  a row for each functional, and the `constant` as for points
#   k       their covariances with the system's rows: a column for each that has
#           a part in the kernel, and those come first
#   prior   the covariance of those parts; or only their `variance`
#   sets    the same parts as sums of a `kernel` at some `points()`, with a
#           column of `weights` for each, by default the identity. A posterior
#           that is not is_direct() needs those in the place of `k` and `prior`
# The result has their `estimate`, with a column for each response; the
# `covariance` of all of those, or only their `sd`; and the `influence` of each
# row of the system. That of an exact posterior also has the `values`.

# Are its scores its own kernel times its own coefficients?
is_direct <- function(posterior) {
  !is_nearest(posterior) && !is_correlated(posterior)
}

# The linear terms at some points, plus this `part` of the kernel.
point_functionals <- function(points, part, mixes, control) {
  function(posterior) {
    kernel <- part(posterior$kernel)
    over_scores(posterior, points, control, function(system, points) {
      point_values(system, points, lifted_for(system, kernel), control)
    }, mixes)
  }
}

point_values <- function(system, points, kernel, control) {
  z <- points$x
  check_covariance_memory(system, nrow(z), control)
  values <- list(design = points$design, constant = points[["constant"]])
  if (!is.null(kernel)) {
    values$sets <- list(list(kernel = kernel, points = function() z))
  }
  if (!is.null(kernel) && is_direct(system)) {
    values$k <- kernel_cross(kernel, system$x, z, NULL, control)
    values$prior <- kernel_cross(kernel, z, z, NULL, control)
  }
  values
}

# The `values` with what an exact `system` needs in the place of their `sets`.
with_products <- function(values, system, control) {
  is_joint <- is.null(values[["variance"]])
  each <- lapply(values$sets, function(set) {
    z <- set$points()
    image <- function(x) kernel_cross(set$kernel, x, z, set$weights, control)
    prior <- if (isTRUE(set$is_rough)) {
      matrix(NA_real_, ncol(set$weights), ncol(set$weights))
    } else {
      row_products(t(set$weights), t(image(z)), control)
    }
    list(k = image(system$x), prior = if (is_joint) prior else diag(prior))
  })
  priors <- lapply(each, `[[`, "prior")
  values$k <- do.call(cbind, lapply(each, `[[`, "k"))
  values$prior <- if (is_joint && length(each)) direct_sum(priors)
  values$variance <- if (!is_joint) unlist(priors)
  values
}

check_covariance_memory <- function(posterior, count, control) {
  check_memory(
    8 * count * (6 * nrow(posterior$x) + 4 * count),
    "The covariance of these points", "Take fewer of them.", control
  )
}

# The `k` of functionals, from their values at the training rows for the score
# of each class.
lifted_functional <- function(lifted, values) {
  mixed_values(unlifted(lifted$kernel, lifted$x), values)
}
