# Says so before an exact fit that will take long.

# The `forecast` for a solver of these observations, which is given the
# multiply-adds of each solve and speaks at most once. NULL if `"nearest"` could
# not take the kernel.
fit_forecast <- function(obs, kernel, solver) {
  if (solver$method != "auto" || !is.null(solver[["nearest"]]) ||
    is.null(local_kernel(kernel))) {
    return(NULL)
  }
  # A family takes several solves, each to a few digits.
  solves <- if (is_least_squares(obs$response)) 1 else 6
  is_first <- TRUE
  function(cost) {
    # No machine needs minutes for less.
    if (is_first && solves * cost > long_seconds * 1e9) {
      note_long_fit(solves * cost / product_rate(solver$control))
    }
    is_first <<- FALSE
  }
}

# Multiply-adds a second, in a large product of the package's own.
product_rate <- function(control) {
  a <- matrix(1, 2000, 500)
  control$cluster <- NULL
  seconds <- replicate(3, {
    started <- now()
    kernel_cross(kernel_linear(), a, a, a[, 1:2], control)
    now() - started
  })
  2e9 / max(min(seconds), 1e-3)
}

note_long_fit <- function(seconds) {
  if (seconds > long_seconds) {
    hours <- seconds > 2 * 3600
    inform(
      "slow", "The exact fit will take about ",
      format_count(signif(seconds / if (hours) 3600 else 60, 2)),
      if (hours) " hours" else " minutes", ". `method = \"nearest\"` gives an ",
      "approximate one much sooner; see `?krr_nearest`."
    )
  }
}
