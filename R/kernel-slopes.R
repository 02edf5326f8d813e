# The random coefficients of a bar term, such as those of `(t | g)`: the linear
# kernel on an intercept and some variables as they are in the data, times the
# `root` of their covariance.

new_slopes <- function(on, has_intercept) {
  new_kernel("slopes", on = on, has_intercept = has_intercept)
}

# As in lm(), the intercept or an earlier factor stands for a first level.
slope_columns <- function(kernel, layout) {
  columns <- columns_on(kernel, layout)
  is_first <- (layout$role == "dummy" & !duplicated(layout$term))[columns]
  if (!kernel$has_intercept) is_first[which(is_first)[1]] <- FALSE
  columns[!is_first]
}

slope_design <- function(kernel, x) {
  x <- shift_columns(x, kernel$centre)
  if (kernel$has_intercept) cbind(rep(1, nrow(x)), x) else x
}

# At first the coefficients of an orthonormal design are independent, so that a
# variable far from 0 does not tie its slope to the intercept.
bind_slopes <- function(kernel, x, layout) {
  kernel <- in_own_units(kernel, layout)
  kernel$centre <- layout$centre
  kernel$labels <- c(if (kernel$has_intercept) "(Intercept)", colnames(x))
  design <- slope_design(kernel, scale_columns(x, kernel$stretch))
  if (!identical(nrow(kernel[["root"]]), ncol(design))) {
    basis <- linear_basis(design / sqrt(nrow(design)), rep(1, nrow(design)))
    if (length(basis$aliased)) {
      abort(
        "column", "The random slope ", backticked(kernel$labels[basis$aliased]),
        " is constant, or follows from the others."
      )
    }
    kernel$root <- basis$map
  }
  kernel
}

# By a triangular factor with a positive diagonal, which includes the variance.
slope_moves <- function(kernel, metric) {
  is_free <- lower.tri(kernel$root, diag = TRUE)
  is_scale <- (row(is_free) == col(is_free))[is_free]
  moved <- function(values) {
    factor <- replace(0 * kernel$root, is_free, values)
    scales <- exp(diag(factor) / 2)
    diag(factor) <- 1
    replace(kernel, "root", list(kernel$root %*% scale_columns(factor, scales)))
  }
  list(bounds = ifelse(is_scale, 19, 1e3), has_variance = TRUE, moved = moved)
}

slope_components <- function(kernel, variance, layout) {
  covariance <- tcrossprod(kernel$root)
  labels <- replace(kernel$labels, kernel$labels == "(Intercept)", "intercept")
  pairs <- which(upper.tri(covariance), arr.ind = TRUE)
  variances <- diag(covariance)
  c(
    stats::setNames(variance * variances, paste0("variance (", labels, ")")),
    stats::setNames(
      covariance[pairs] / sqrt(variances[pairs[, 1]] * variances[pairs[, 2]]),
      sprintf("correlation (%s, %s)", labels[pairs[, 1]], labels[pairs[, 2]])
    )
  )
}

slopes_kernel_methods <- list(
  parent = "linear", columns = slope_columns, bind_factor = bind_slopes,
  moves = slope_moves, components = slope_components,
  takes_new_features = function(kernel, columns) FALSE,
  coordinates = function(kernel, x, control = NULL) {
    slope_design(kernel, x) %*% kernel$root
  },
  diagonal = function(kernel, x) rowSums(kernel_coordinates(kernel, x)^2),
  is_whole = function(kernel, features) is_finite_doubles(kernel$root)
)
