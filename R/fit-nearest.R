# The solve of `method = "nearest"`. Its fit has, as `nearest`:
#   pivots, neighbours  the rows of the first, and the number of the second
#   models              of nearest_gls(): one, or one for each coupled class
#   gain                the share of the error that larger sizes would remove
#   scores              rough ones of the rows, if the fit's own would be dear
# Its `coefficients` are those of Vecchia's approximation, and predict nothing.

# As solve_response(). What is `known` may have the sizes of an earlier fit.
solve_nearest <- function(obs, kernel, lambda, solver, known) {
  control <- solver$control
  started <- now()
  done <- 0
  control$bar <- progress_bar(control$progress, function(record) {
    list(done = done, state = "pivots and neighbours")
  })
  on.exit(control$bar$close())
  index <- nearest_index(obs$x, kernel, control)
  collect_before(index$bytes)
  ridge <- least_ridge(obs, kernel, lambda)
  working <- nearest_working(obs, index, ridge, solver, control)
  done <- 0.4
  found <- sized_solutions(
    index, working$systems, solver$nearest, known[["nearest"]], control
  )
  collect_before(index$bytes)
  status <- if (is_out_of_time(control)) "max_seconds" else working$status
  if (status != "converged") {
    warn("not_converged", "The fit may be poor: ", switch(status,
      max_seconds = "`max_seconds` ended the search for its sizes.",
      "the family's steps did not settle."
    ))
  }
  solved <- side_by_side(lapply(found$solved, `[`, c("alpha", "b")))
  alpha <- solved$alpha
  b <- working$b + solved$b
  precisions <- do.call(cbind, lapply(working$systems, `[[`, "precisions"))
  scores <- working$responses - alpha / c(precisions)
  nearest <- c(found[c("pivots", "neighbours", "gain")], list(
    models = lapply(found$solved, `[[`, "model"), scores = scores
  ))
  c(working$finish(alpha, b, found$solved[[1]]$S, scores), list(
    alpha = alpha, nearest = nearest, index = index,
    calibration = known[["class_calibration"]],
    solution = nearest_record(nearest, alpha, status, now() - started)
  ))
}

# The fit with what solve_nearest() has `found`, and with what takes
# predictions.
with_nearest <- function(fit, found, solver) {
  control <- solver$control
  fit$nearest <- c(found$nearest, list(given = solver$nearest))
  posterior <- fit_posterior(replace(fit, "slot", list(solver[["slot"]])))
  kept_index(posterior, control, found$index)
  calibrate <- response_method(posterior$response, "calibrate")
  calibration <- fit$calibration %||% calibrate(posterior, function() {
    held_out <- nearest_held_out(posterior, control, 0, TRUE)
    c(held_out, list(counts = cell_counts(posterior)))
  })
  fit["calibration"] <- list(calibration)
  if (nrow(fit$x) * fit$nearest$neighbours^2 <= most_stored_work) {
    fit$scores <- all_scores(fit, posterior_mean(posterior, posterior, control))
  }
  fit
}

# The `pivots`, `neighbours` and `gain`, and what was `solved` with them for
# each of the `systems`.
sized_solutions <- function(index, systems, given, earlier, control) {
  kept <- list()
  solved_with <- function(rank) {
    key <- format(rank)
    if (is.null(kept[[key]])) {
      kept <<- utils::tail(kept, 1)
      pivots <- pivot_rows(index, rank, control)
      kept[[key]] <<- list(pivots = pivots, solved = lapply(
        systems, nearest_gls, index, pivots, given$neighbours, control
      ))
    }
    kept[[key]]
  }
  sizes <- earlier %||% chosen_sizes(index, given, control, function(sizes) {
    found <- solved_with(sizes$rank)
    sizes$pivots <- found$pivots
    Map(function(solved, working) {
      ready_model(index, solved$model, sizes, working$precisions)
    }, found$solved, systems)
  })
  c(solved_with(sizes$rank), sizes[c("neighbours", "gain")])
}

# In the form of a solver's result.
nearest_record <- function(nearest, alpha, status, seconds) {
  stage <- list(
    method = "nearest", first_epoch = 0, rank = length(nearest$pivots),
    block_size = 0L, neighbours = as.integer(nearest$neighbours),
    trace_error = NA_real_, reason = "The fit is approximate."
  )
  history <- list(iteration = 0, epoch = 0, seconds = seconds, residual = NA)
  solution <- new_solution(
    list(
      x = alpha, errors = NA, status = status, stages = list(stage),
      history = lapply(history, as.double)
    ),
    list(method = "nearest", b = drop_single(alpha)), NA_real_
  )
  replace(solution, "converged", status == "converged")
}

warn_if_far_from_exact <- function(fit) {
  gain <- fit[["nearest"]]$gain
  if (isTRUE(gain > 0.015)) {
    warn(
      "approximate", "With ", fit$nearest$neighbours, " neighbours, this fit ",
      "is far from the exact one: more would lower its error by about ",
      format(100 * gain, digits = 2), "%. For the exact fit, use ",
      "`method = \"auto\"`."
    )
  }
}

# For checks and summaries, which the last digits do not change.
with_rough_scores <- function(fit) {
  if (is.null(fit[["scores"]]) && is_nearest(fit)) {
    fit$scores <- all_scores(fit, over_members(fit, function(member) {
      member$nearest$scores
    }))
  }
  fit
}

rough_scores <- function(fit) fit_scores(with_rough_scores(fit))

# For another fit to take over; NULL for an exact fit.
sizes_of <- function(fit) {
  nearest <- fit[["nearest"]]
  if (!is.null(nearest)) {
    c(nearest[c("neighbours", "gain")], rank = length(nearest$pivots))
  }
}
