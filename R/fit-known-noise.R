# What a `sigma` that the user gives does to `lambda`, which is the variance of
# the noise over that of the signal.

check_lambda_with_sigma <- function(lambda, problem) {
  sigma <- problem[["sigma"]]
  if (is.null(sigma) || is.null(lambda)) {
    return()
  }
  if (is.numeric(lambda) && any((lambda == 0) != (sigma == 0), na.rm = TRUE)) {
    abort(
      "argument", "`lambda` is the variance of the noise over that of the ",
      "signal, so it is 0 exactly if `sigma` is. Leave it out."
    )
  }
}

# Without noise it is as small as the solvers can bear.
lambda_for_sigma <- function(obs, kernel, lambda) {
  if (!interpolates(obs$response)) {
    return(lambda)
  }
  check_one_response_a_site(obs, kernel)
  lambda_unit(kernel, obs$x, obs$w) * 10^lowest_power(length(obs$w))
}

check_one_response_a_site <- function(obs, kernel) {
  sites <- copy_groups(row_sites(obs, kernel))
  first <- match(sites, sites)
  gaps <- scale_columns(obs$y - rows_of(obs$y, first), 1 / column_sizes(obs$y))
  if (any(abs(gaps) > 1e-10)) {
    abort(
      "argument", "`sigma = 0` says that there is no noise, but two rows with ",
      "the same predictors have different responses."
    )
  }
}

warn_unless_interpolated <- function(fit) {
  if (!interpolates(new_response(fit)) || is.null(fit[["scores"]])) {
    return()
  }
  left <- apply(abs(used_rows(fit, fit_residuals(fit))), 2, max)
  spreads <- apply(used_rows(fit, as.matrix(fit$y)), 2, safe_sd)
  if (any(left > 0.01 * spreads & spreads > 0, na.rm = TRUE)) {
    warn(
      "approximate", "`sigma` is 0, but the fit misses a response by ",
      format(max(left), digits = 2), ". The kernel is too smooth or too wide ",
      "for these data: try `krr_learn()`, or `kernel_matern()`."
    )
  }
}
