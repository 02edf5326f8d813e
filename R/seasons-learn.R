# With no kernel given, krr_learn() also tries a model of a series: a trend, its
# seasons, and what is left close by.

# As find_periods(), for one `column` of the features.
feature_periods <- function(obs, layout, column) {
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
  find_periods(time, left$y[, 1], left$w, layout$units[[column]], zone)
}

# The only feature, or the dates and times among them.
time_columns <- function(problem, layout) {
  blueprint <- problem$blueprint
  kinds <- over_terms(blueprint, coding_kinds(blueprint), toString)
  kinds <- rep(kinds, term_widths(blueprint))
  is_time <- kinds %in% c("Date", "POSIXt") |
    (length(kinds) == 1 & kinds == "numeric")
  which(is_time & is.finite(layout$scale))
}

# Each season may drift over many cycles. The bandwidths are the centres of weak
# priors, which keep a few cycles from passing for a trend or for noise.
series_kernel <- function(found, on, span, others) {
  seasons <- lapply(seq_len(nrow(found)), function(k) {
    season <- kernel_periodic(on = on)
    season$factors[[1]] <- as_found(season$factors[[1]], found[k, ], span)
    if (found$is_calendar[k]) season$factors[[1]]$slack <- NULL
    season * kernel_laplace(10 * span, on = on)
  })
  Reduce(`+`, c(
    list(kernel_matern(span / 2, 1.5, on), kernel_linear(on)), seasons,
    list(kernel_laplace(min(found$period) / 4, on = on)),
    if (length(others)) list(kernel_matern(on = others))
  ))
}

# The `choice` of the learner, or that of a series if its seasons earn their
# parameters. Of many rows, some are enough to tell.
with_seasons <- function(choice, problem, settings, control) {
  layout <- feature_layout(problem$blueprint, problem$variable_units)
  column <- time_columns(problem, layout)
  obs <- new_observations(problem)
  is_open <- all(
    is.null(settings$kernel), settings[c("metric", "transform")] == "auto",
    !has_classes(obs$response), length(column) == 1, !is_out_of_time(control)
  )
  periods <- if (is_open) feature_periods(obs, layout, column)
  if (NROW(periods) == 0) {
    return(choice)
  }
  span <- diff(range(problem$x[, column])) * layout$scale[column]
  kernel <- series_kernel(
    periods, layout$term[column], span, unique(layout$term[-column])
  )
  estimate <- function(kernel, free, ...) {
    suppressWarnings(classes = "scrcd_warning_not_converged", estimated_sum(
      problem, problem_kernel(problem, kernel), free, NULL, control,
      list(most_rows = series_rows, ...)
    ))
  }
  series <- estimate(kernel, seq_along(kernel$terms), precision = 0.25)
  plain <- estimate(as_sum(choice$kernel), integer())
  knots <- sum(lengths(main_kernel(choice$kernel)[["warp"]]$knots))
  cost <- 2 * (series$count - 2 * length(plain$kernel$terms) - knots)
  if (isTRUE(series$loss + cost < plain$loss)) {
    return(sum_choice(series, choice$candidates))
  }
  choice
}
