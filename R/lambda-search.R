# The search for the lambda of least held-out error.

# The result of the trial at the chosen `lambda`, with the `selection` table.
choose_lambda <- function(grid) {
  scan <- grid$is_exact && length(grid$share) <= most_scanned_rows
  if (grid$knows_noise) {
    # Then lambda sets the signal's variance, of which the error says little.
    first <- power <- likeliest_power(grid, c(fine_steps, 0.125))
  } else {
    first <- search_powers(grid, scan)
    power <- checked_power(first, grid)
  }
  unlike <- unlike_in_noise(grid, power)
  found <- c(grid$whole(power), list(unlike = unlike, share = grid$share))
  found$selection <- selection_table(grid, power, power != first)
  found
}

# The values of lambda, as powers of ten from `lowest` to `highest`:
#   at(power)        the trial's result, less its long columns; NULL if lambda
#                    is too small for a rounded kernel
#   whole(power)     all of that result
#   refitted(power)  the `losses`, `score` and `error` of real refits
#   thinned()        the grid without a fifth of the rows
lambda_grid <- function(trial, exact_rows, control) {
  n <- sum(trial$counts)
  results <- refits <- list()
  best <- NULL
  whole <- function(power) {
    lambda <- trial$unit * 10^power
    if (identical(best$power, power)) {
      return(best)
    }
    found <- unless_too_small(trial$at(lambda), lambda, trial$unit)
    if (length(found)) c(found, list(lambda = lambda, power = power))
  }
  # A tiny lambda has to earn its place against the sampling noise of the error.
  # Chance minima there give fits that swing wildly between the rows.
  handicapped <- function(found) {
    min(found$score, Inf, na.rm = TRUE) *
      (1 + 0.4 / sqrt(n))^max(0, -2 - found$power)
  }
  at <- function(power) {
    key <- format(power)
    if (!key %in% names(results)) {
      found <- whole(power)
      is_best <- is.null(best) || handicapped(found) < handicapped(best)
      if (is_best) best <<- found
      results[key] <<- list(found[setdiff(names(found), held_out_columns)])
    }
    results[[key]]
  }
  refitted <- function(power) {
    key <- format(power)
    if (!key %in% names(refits) && length(at(power))) {
      refits[[key]] <<- refitted_trial(trial, at(power))
    }
    refits[[key]]
  }
  list(
    lowest = lowest_power(n, exact_rows), highest = ceiling(log10(n)) + 2,
    share = trial$share, counts = trial$counts, is_exact = trial$is_exact,
    at = at, whole = whole, unit = trial$unit, refitted = refitted,
    refits = function() refits, knows_noise = isTRUE(trial[["knows_noise"]]),
    thinned = function() {
      thinned <- trial$of_rows(fifths(length(trial$share)) > 1)
      lambda_grid(replace(thinned, "unit", trial$unit), exact_rows, control)
    },
    results = function() results[lengths(results) > 0],
    score = function(power) handicapped(at(power)),
    is_late = function() is_out_of_time(control)
  )
}

# Where real refits overturned the search, their errors stand in the table, and
# the estimates that they showed to flatter do not.
selection_table <- function(grid, power, is_overturned) {
  results <- grid$results()
  refits <- grid$refits()
  if (is_overturned && length(refits)) {
    is_flattered <- field_of(results, "power") < power
    results <- c(refits, results[!is_flattered])
    results <- results[!duplicated(names(results))]
  }
  results <- results[order(field_of(results, "power"))]
  data.frame(
    lambda = field_of(results, "lambda"), error = field_of(results, "error")
  )
}

# Of ten, for lambda. Less would make a large system too hard to solve.
lowest_power <- function(n, exact_rows = small_system_rows) {
  ceiling(log10(n) - if (n <= exact_rows) 12 else 10)
}

# The power of least score, among those of the grid: whole ones downhill (or
# all of them, if `scan`), then a half and a quarter beside the best, on its
# better side (or on both).
search_powers <- function(grid, scan) {
  powers <- scores <- double()
  visit <- function(power) {
    is_late <- length(powers) > 0 & grid$is_late()
    is_inside <- power >= grid$lowest & power <= grid$highest
    if (all(is_inside, power != powers, !is_late)) {
      scores <<- c(scores, grid$score(power))
      powers <<- c(powers, power)
    }
  }
  best <- function() powers[which.min(scores)]
  score_of <- function(power) min(scores[powers == power], Inf)
  start <- max(-2, grid$lowest)
  lapply(c(start + 0:1, (grid$highest:grid$lowest)[scan]), visit)
  if (all(scores == Inf)) visit(start + 2)
  # The error is flat over the fits that dismiss a real group.
  for (power in start - 1:10) {
    if (isTRUE(grid$at(best())[["is_last_resort"]])) visit(power)
  }
  direction <- sign(best() - start - 0.5)
  gains <- TRUE
  # Stop where it no longer pays, or the fit is exact to the solver's digits.
  while (gains && min(scores) > 1e-12) {
    from <- best()
    visit(from + direction)
    gains <- score_of(from + direction) < 0.999 * score_of(from)
  }
  for (step in c(0.5, 0.25)) {
    outer <- vapply(best() + c(-2, 2) * step, score_of, double(1))
    sides <- best() + c(-step, step)[order(outer)]
    lapply(sides[c(TRUE, scan)], visit)
  }
  # A lambda without a score is still better than one without a fit.
  has_fit <- lengths(lapply(powers, grid$at)) > 0
  powers[order(scores, !has_fit)[1]]
}
