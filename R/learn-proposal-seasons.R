# With no kernel given, krr_learn() also tries a model of a series: a trend, its
# seasons, and what is left close by.

# The dates and times among the features. Failing those, the only number, or a
# few numbers that are laid out as times are.
time_columns <- function(problem, obs, layout) {
  blueprint <- problem$blueprint
  kinds <- over_terms(blueprint, coding_kinds(blueprint), toString)
  kinds <- rep(kinds, term_widths(blueprint))
  is_open <- is.finite(layout$scale) & layout$is_main &
    !layout$term %in% layout$term[duplicated(layout$term)]
  times <- which(is_open & kinds %in% c("Date", "POSIXt", "difftime"))
  numbers <- which(is_open & kinds == "numeric")
  is_alone <- sum(kinds[layout$is_main] != "missing") == 1
  if (length(times) == 0 && is_alone) times <- numbers
  if (length(times) == 0) {
    counts <- vapply(numbers, function(k) {
      count_as_times(obs$x[known_rows(problem, obs, layout, k), k])
    }, double(1))
    times <- numbers[utils::head(order(-counts), sum(counts > 0))]
  }
  utils::head(times, 4)
}

# How many different values there are, if they are in order or evenly spaced.
count_as_times <- function(values) {
  gaps <- diff(sort(unique(values)))
  is_like <- length(gaps) >= 20 && (
    !is.unsorted(values) || !is.unsorted(-values) || grid_of(gaps)$is_grid
  )
  is_like * (length(gaps) + 1)
}

# Missing times share a made-up one, which may lie off the others' grid.
known_rows <- function(problem, obs, layout, column) {
  name <- layout$term[column]
  if (!anyNA(problem$variables[[name]])) {
    return(seq_len(nrow(obs$x)))
  }
  codings <- problem$blueprint$codings
  fill <- Find(function(coding) coding$name == name, codings)$fill
  fill <- (fill - layout$centre[column]) / layout$scale[column]
  which(obs$x[, column] != fill)
}

# The `column` of the time that has the clearest `periods`, and those.
clearest_periods <- function(problem, obs, layout) {
  columns <- time_columns(problem, obs, layout)
  found <- lapply(columns, function(column) {
    known <- subset_rows(obs, known_rows(problem, obs, layout, column))
    feature_periods(known, layout, column)
  })
  evidence <- vapply(found, function(one) max(0, one$evidence), double(1))
  if (any(evidence >= clear_evidence + log(max(1, length(found))))) {
    clearest <- which.max(evidence)
    list(column = columns[clearest], periods = found[[clearest]])
  }
}

# Each season may drift over many cycles. The bandwidths are the centres of weak
# priors, which keep a few cycles from passing for a trend or for noise.
series_kernel <- function(found, on, span) {
  seasons <- lapply(seq_len(nrow(found)), function(k) {
    season <- kernel_periodic(on = on)
    season$factors[[1]] <- as_found(season$factors[[1]], found[k, ], span)
    if (found$is_calendar[k]) season$factors[[1]]$slack <- NULL
    season * kernel_laplace(10 * span, on = on)
  })
  Reduce(`+`, c(
    list(kernel_matern(span / 2, 1.5, on), kernel_linear(on)), seasons,
    list(kernel_laplace(min(found$period) / 4, on = on))
  ))
}

# The series of the problem, with the `column` of its time; NULL if it has no
# seasons. Of many rows, some are enough to estimate it.
new_series <- function(problem, control) {
  layout <- feature_layout(problem$blueprint, problem$variable_units)
  found <- clearest_periods(problem, new_observations(problem), layout)
  if (is.null(found)) {
    return(NULL)
  }
  column <- found$column
  span <- diff(range(problem$x[, column])) * layout$scale[column]
  time <- layout$term[column]
  others <- setdiff(layout$term[layout$is_main], time)
  kernel <- series_kernel(found$periods, time, span)
  bars <- open_terms(problem$kernel)
  if (length(bars)) kernel <- kernel + sum_of_terms(problem$kernel, bars)
  estimate <- function(problem, main, is_open = FALSE) {
    whole <- if (length(others)) main + kernel else kernel
    whole <- problem_kernel(problem, whole)
    free <- seq_along(whole$terms)
    if (!is_open) free <- utils::tail(free, length(kernel$terms))
    series <- estimated_sum(problem, whole, free, NULL, control, list(
      most_rows = series_rows, stage_rows = series_rows / 4, precision = 0.25
    ))
    with_groups_of_all_rows(series, open_terms(whole), problem, control)
  }
  main <- if (length(others)) kernel_matern(on = others)
  series <- quietly_estimated(estimate(problem, main, TRUE))
  series <- sum_candidate(series, problem)
  series$beside <- if (length(others)) list(estimate = estimate, on = others)
  c(series, column = column)
}

# A series is judged by its forecasts too.
seasons_proposal_methods <- list(
  needs_states = FALSE,
  applies = function(best, search) {
    settings <- search$settings
    is_open <- all(
      is.null(settings$kernel), settings[c("metric", "transform")] == "auto",
      !has_classes(new_response(best$problem)), NROW(best$sites$x) >= 10,
      is.null(best$estimates)
    )
    if (is_open && is.null(search$series)) {
      search$series <- as.list(new_series(best$problem, search$control))
    }
    is_open && length(search$series) > 0
  },
  holder = function(best, search) {
    sites <- best$sites
    future <- list(future_set(sites, sites$x[, search$series$column]))
    names(future) <- paste("future of", names(sites$judge)[1])
    with_judge(best, c(sites$judge, future))
  },
  margin = function(best, search) 0,
  propose = function(best, search) {
    series <- with_judge(search$series, best$judge)
    search$series <- recorded(series, search, best)
  }
)

# If a series is far ahead of the first candidates, no other form will catch up.
clear_seasons_proposal_methods <- list(
  parent = "seasons", margin = function(best, search) 10 * term_margin
)
