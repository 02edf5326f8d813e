# How well the data fix the parameters of a sum.

# By the delta method. What was not estimated has none, and nor has what the
# data leave open, as when a variance is zero.
component_errors <- function(found, layout, control) {
  slopes <- found$slopes
  if (is.null(slopes)) {
    return(NULL)
  }
  count <- length(found$values)
  at <- function(values) {
    variances <- found$obs$sizes^2 * slopes$variances
    variances <- variances * exp(c(values, 0)[count + seq_along(variances)])
    kernel <- found$space$at(values[seq_len(count)])
    unlist(lapply(variances, function(variance) {
      component_table(kernel, variance, variance, layout)$estimate
    }))
  }
  size <- nrow(slopes$information)
  centre <- c(found$values, double(size - count))
  jacobian <- columns_in_time(size, control, function(j) {
    step <- 1e-4 * (seq_len(size) == j)
    (at(centre + step) - at(centre - step)) / 2e-4
  })
  if (is.null(jacobian)) {
    return(NULL)
  }
  covariance <- reml_covariance(slopes)
  errors <- sqrt(pmax(rowSums((jacobian %*% covariance) * jacobian), 0))
  is_vague <- abs(jacobian) %*% is_left_open(slopes) >
    1e-3 * rowSums(abs(jacobian))
  replace(errors, errors == 0 | is_vague, NA)
}

reml_covariance <- function(slopes) {
  information <- slopes$information
  solve(information + diag(1e-8, nrow(information)), tol = 0)
}

# Values whose standard error, on the scale of logarithms, is over 100.
is_left_open <- function(slopes) abs(diag(reml_covariance(slopes))) > 1e4

# A group of one level, or of one row a level, has a variance that the data
# cannot tell from another part of the model.
warn_of_open_variances <- function(found) {
  if (is.null(found$slopes)) {
    return()
  }
  is_flat <- is_left_open(found$slopes)[seq_along(found$values)]
  terms <- unlist(found$space$terms[is_flat & found$space$is_variance])
  sizes <- term_sizes(found$kernel, found$obs) * mean(found$obs$w)
  terms <- found$kernel$terms[terms[sizes[terms] > 0.01]]
  labels <- unlist(lapply(terms, `[[`, "label"))
  if (length(labels)) {
    warn(
      "aliased", "The data cannot tell the variance of ", backticked(labels),
      " from the noise, the linear terms or another group. A group needs ",
      "several levels, and several rows in some of them."
    )
  }
}
