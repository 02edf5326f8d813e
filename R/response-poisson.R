# Counts.

read_counts <- function(problem, name) {
  y <- check_matrix(problem$y, name)
  check_counts(
    y, ncol(y) == 1 && all(y >= 0), name,
    "one column of counts, none of them negative."
  )
  replace(problem, "y", list(c(y)))
}

# The weight of a whole count says how often it occurred, and that of a rate is
# its exposure.
count_exposures <- function(fit) {
  are_whole <- is_whole(fit$y[!is.na(fit$y)])
  if (are_whole) rep(1, length(fit$y)) else all_weights(fit)
}

poisson_response_methods <- list(
  parent = "glm", read = read_counts, row_weights = count_exposures,
  misfit = function(fit, control) {
    overdispersion(fit, control, "`krr_negbin()` or `quasipoisson()`")
  },
  range = function(response) c(0, Inf),
  start = function(response, y, w) y + 0.1,
  below = function(response, count, mu, w) stats::ppois(count, mu * w),
  draw = function(response, mu, w) stats::rpois(length(mu), mu * w) / w
)
