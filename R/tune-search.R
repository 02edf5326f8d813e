# Which settings krr_tune() tries. An axis of the grid has its first `values`.
# If the package chose them it also has `limits`, within which the search may go
# on beyond either end, by the factors in `steps`.

bandwidth_axis <- function(kernel, fitted, bandwidth, x) {
  own <- radial_factors(fitted)
  if (length(own) == 1) {
    kernel <- kernel$factors[[own]]
    fitted <- fitted$factors[[own]]
    x <- factor_points(fitted, x)
  }
  if (!is.null(bandwidth)) {
    if (!has_bandwidth(kernel)) {
      abort("argument", "`bandwidth` is given, but this kernel has none.")
    }
    given <- with_bandwidth(kernel, bandwidth)
    return(list(values = sort(unique(given$bandwidth)), units = given$units))
  }
  own <- if (has_bandwidth(fitted)) fitted$bandwidth
  if (is.null(own) || !is.null(kernel$bandwidth)) {
    return(list(values = if (length(own) == 1) unname(own) else NA))
  }
  # On seasonal data the error is flat for several octaves before it falls, so
  # all of them are tried.
  octaves <- max(1, ceiling(log2(own / row_spacing(x, fitted))))
  finer <- seq(1, octaves, length.out = min(octaves, 16))[-1]
  list(
    values = signif(own * 2^c(-1:2, -finer), 3), steps = 2,
    limits = own * 2^c(-octaves - 4, 12)
  )
}

# A sum's bandwidth can be tuned if just one of its factors has one.
radial_factors <- function(kernel) {
  which(vapply(kernel[["factors"]], has_bandwidth, NA))
}

with_tuned_bandwidth <- function(kernel, bandwidth) {
  if (!is_sum(kernel)) {
    return(with_bandwidth(kernel, bandwidth))
  }
  own <- radial_factors(kernel)
  kernel$factors[[own]] <- with_bandwidth(kernel$factors[[own]], bandwidth)
  kernel
}

lambda_axis <- function(kernel, lambda, cells) {
  if (!is.null(lambda)) {
    lambda <- check_positive_numbers(lambda, "lambda")
    return(list(values = sort(unique(lambda))))
  }
  n <- sum(cells$counts)
  # Each value of a family costs several solves, and tiny ones rarely win.
  powers <- seq(if (is_least_squares(cells$response)) -7 else -5, -2.5, 0.5)
  unit <- lambda_unit(kernel, cells$x, null_weights(cells), cells$counts)
  trace <- n * abs(unit)
  list(
    values = signif(trace * 10^powers, 2),
    steps = 10^c(0.5, 1),
    # Smaller values would make a large system too hard to solve.
    limits = trace * c(if (n <= small_system_rows) 5e-12 else 5e-10, 100)
  )
}

# The median distance from a row to the nearest that differs from it.
row_spacing <- function(x, kernel) {
  x <- x[!duplicated(copy_groups(x)), , drop = FALSE]
  if (nrow(x) == 1) {
    return(1)
  }
  x <- rough_places(x, kernel[["matched"]], 1)
  unit <- max(abs(x))
  pairs <- neighbour_pairs(x / unit, 500)
  gaps <- (x[pairs[, 1], , drop = FALSE] - x[pairs[, 2], , drop = FALSE]) / unit
  power <- if (is_manhattan(kernel)) 1 else 2
  unit * max(stats::median(rowSums(abs(gaps)^power))^(1 / power), 1e-12)
}

# `evaluate(bandwidth, lambdas)` gives rows of the table, which this returns.
search_grid <- function(grid, control, evaluate) {
  tables <- lapply(grid$bandwidth$values, evaluate, grid$lambda$values)
  tuning <- do.call(rbind, tables)
  # Neither gains below this share, nor errors near the solver's, mean anything.
  least_gain <- 1e-4
  floor <- 1e-10 * max(0, tuning$error, na.rm = TRUE)
  while (!is_out_of_time(control) && !all(is.na(tuning$error))) {
    least <- min(tuning$error, na.rm = TRUE)
    more <- if (least > floor) settings_beyond(tuning, grid)
    if (is.null(more)) break
    # The user asked for none of these, and a poor solve shows in its error.
    added <- suppressWarnings(
      evaluate(more$bandwidth, more$lambda),
      classes = "scrcd_warning_not_converged"
    )
    tuning <- rbind(tuning, added)
    gain <- 1 - min(tuning$error, na.rm = TRUE) / least
    if (gain > 0 && gain < least_gain) grid[[more$axis]]$limits <- NULL
  }
  sorted_settings(tuning)
}

sorted_settings <- function(tuning) {
  `rownames<-`(tuning[order(tuning$bandwidth, tuning$lambda), ], NULL)
}

# What to try next if the best setting lies on an edge, or NULL.
settings_beyond <- function(tuning, grid) {
  best <- tuning[which.min(tuning$error), ]
  lambdas <- tuning$lambda[tuning$bandwidth %in% best$bandwidth]
  more <- values_beyond(best$lambda, lambdas, grid$lambda)
  if (length(more)) {
    return(list(
      axis = "lambda", bandwidth = best$bandwidth, lambda = signif(more, 2)
    ))
  }
  more <- values_beyond(best$bandwidth, tuning$bandwidth, grid$bandwidth)
  if (length(more)) {
    list(axis = "bandwidth", bandwidth = signif(more, 3), lambda = lambdas)
  }
}

values_beyond <- function(best, tried, axis) {
  if (is.null(axis$limits) || !best %in% range(tried)) {
    return(NULL)
  }
  values <- if (best == min(tried)) best / axis$steps else best * axis$steps
  values[values >= axis$limits[1] & values <= axis$limits[2]]
}
