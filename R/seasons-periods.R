# The periods of a problem's features.

# As find_periods(), for one `column` of the features.
feature_periods <- function(obs, layout, column, ...) {
  Q <- design_basis(obs)$Q
  left <- if (is_least_squares(obs$response) || has_classes(obs$response)) {
    list(y = least_squares_start(obs, Q)$y, w = obs$w)
  } else {
    eta <- glm_state(obs, Q)$eta
    linearised_response(obs, eta, eta - obs$offset)
  }
  time <- obs$x[, column] * in_own_units(list(), layout)$stretch[column]
  zone <- layout$zone[column]
  if (!is.na(zone)) time <- time + layout$centre[column]
  find_periods(time, left$y[, 1], left$w, layout$units[[column]], zone, ...)
}

# Gives each periodic factor that lacks a period the strongest one that is left.
with_found_periods <- function(kernel, obs, layout) {
  taken <- character()
  kernel$factors <- lapply(kernel$factors, function(factor) {
    if (!identical(factor$name, "periodic") || !is.null(factor$period)) {
      return(factor)
    }
    column <- columns_on(factor, layout)
    if (length(column) > 1 || layout$role[column] != "number") {
      abort(
        "argument", "To find its `period`, `kernel_periodic()` needs one ",
        "number, date or time as `on`."
      )
    }
    taken <<- c(taken, layout$term[column])
    found <- feature_periods(obs, layout, column, is_needed = TRUE)
    turn <- sum(taken == layout$term[column])
    if (turn > nrow(found)) {
      abort(
        "argument", "No further season is found in ",
        backticked(layout$term[column]), ": give `period`."
      )
    }
    span <- diff(range(obs$x[, column])) * layout$scale[column]
    as_found(factor, found[turn, ], span)
  })
  kernel
}
