# From new data to points of the posterior.

# The `points` that the arguments stand for, their `scores`, and the `posterior`
# to use there. `given` holds `linear`, `offset` and `among`.
locate <- function(fit, newdata, given, control, needs_points = TRUE,
                   is_joint = FALSE) {
  if (is.null(newdata)) {
    for (name in names(Filter(Negate(is.null), given))) {
      abort("argument", backticked(name), " needs `newdata`.")
    }
    rows <- predicted_rows(fit)
    fit <- with_unused_levels(fit, is_joint)
    return(list(
      posterior = fit_posterior(fit), scores = rows_of(fit_scores(fit), rows),
      points = if (needs_points) subset_rows(training_points(fit), rows)
    ))
  }
  input <- kernel_new_input(fit$kernel, fit$x, newdata, given$among)
  fit$kernel <- input$kernel
  frame <- new_inputs(fit, input$features, given$linear, given$offset, control)
  fit <- with_new_levels(fit, frame, is_joint)
  points <- new_points(fit, frame)
  posterior <- fit_posterior(fit)
  warn_unless_estimable(posterior$linear, points$design)
  scores <- posterior_mean(posterior, points, control)
  list(posterior = posterior, points = points, scores = scores)
}

# The result of locate() for some of its `rows`.
at_some <- function(at, rows) {
  at$points <- subset_rows(at$points, rows)
  replace(at, "scores", list(rows_of(at$scores, rows)))
}
