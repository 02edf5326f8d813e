# The panels of plot(which = "dependence"), one for each variable.

# For each, a function that draws it with some graphical parameters.
dependence_panels <- function(fit, response, variables) {
  if (!has_features(fit$kernel)) {
    abort("argument", "A precomputed kernel has no variables to depend on.")
  }
  inputs <- c(fit$blueprint$inputs, fit[["parts"]]$linear$inputs)
  inputs <- Filter(function(name) {
    is_vector_shaped(fit$data[[name]]) && is.atomic(fit$data[[name]])
  }, setdiff(inputs, group_inputs(fit)))
  if (!length(inputs)) {
    abort("argument", "This fit has no variable that a curve could show.")
  }
  ranked <- inputs[order(-(fit[["relevance"]] %||% double())[inputs])]
  lapply(variables %||% utils::head(ranked, 9), function(name) {
    name <- check_choice(name, "variables", inputs)
    function(...) {
      found <- partial_dependence(fit, name, start_clock(solver_control()))
      draw_dependence(found, name, fit, response, ...)
    }
  })
}

# The mean prediction over some training rows, with the input `name` at each of
# its `values`: the `means` and, if they are cheap, their `limits`.
partial_dependence <- function(fit, name, control) {
  data <- used_data(check_row_wise(fit))
  values <- dependence_grid(data[[name]])
  rows <- scattered_rows(nrow(data), 100)
  weights <- proportions(used_rows(fit, all_weights(fit))[rows])
  owners <- rep(seq_along(values), each = length(rows))
  data <- rows_of(data, rep(rows, length(values)))
  data[[name]] <- values[owners]
  points <- new_points(fit, data)
  sums <- list(
    points = points, owners = owners, weights = rep(weights, length(values)),
    scores = posterior_mean(fit_posterior(smooth_fit(fit)), points, control)
  )
  posterior <- fit_posterior(fit)
  response <- posterior$response
  type <- check_prediction_type(if (has_classes(response)) "prob", response)
  means <- summed_values(sums, response, type)
  has_band <- has_posterior(fit) && nrow(fit$x) <= most_banded_rows &&
    !(is_nearest(fit) && is_coupled(response))
  limits <- if (has_band) {
    se <- summed_errors(
      posterior, function(member) sums, length(values), type,
      fit_noise(fit, "auto", control), control
    )
    summed_limits(posterior, means, se, type, 0.95)
  }
  limits <- array(limits %||% means, c(dim(means), 2))
  list(values = values, means = means, limits = limits)
}

# The observed values if they are few. A curve leaves out the farthest 1%.
dependence_grid <- function(values) {
  values <- values[!is.na(values)]
  distinct <- sort(unique(values))
  is_label <- column_kind(values) %in% c("factor", "ordered")
  if (is_label || length(distinct) <= 12) {
    return(distinct[evenly_spaced(length(distinct), most_drawn_levels)])
  }
  skipped <- length(values) %/% 200
  ends <- sort(values)[c(1 + skipped, length(values) - skipped)]
  ends[1] + (ends[2] - ends[1]) * seq(0, 1, length.out = 40)
}

draw_dependence <- function(found, name, fit, response, ...) {
  classes <- levels(fit$y)
  columns <- if (length(classes) == 2) 2 else seq_along(classes)
  if (!length(classes)) columns <- response
  is_curve <- !is.factor(found$values) && length(found$values) > 2 &&
    !is.character(found$values)
  at <- if (is_curve) found$values else seq_along(found$values)
  draw_with(graphics::plot, list(
    x = at, y = found$means[, columns[1]], type = "n", xlab = name,
    xlim = range(as.double(at)) + c(-0.5, 0.5) * !is_curve,
    ylim = range(found$limits[, columns, ], finite = TRUE),
    xaxt = if (is_curve) "s" else "n", main = name,
    ylab = if (length(classes)) "Probability" else "Mean prediction"
  ), ...)
  colours <- rep_len(
    grDevices::palette.colors()[c(6:7, 4, 8, 2:3, 1)], length(columns)
  )
  for (k in seq_along(columns)) {
    limits <- found$limits[, columns[k], ]
    draw_band(at, found$means[, columns[k]], limits, colours[k], is_curve)
  }
  if (is_curve) {
    seen <- as.double(used_data(fit)[[name]])
    graphics::rug(seen[evenly_spaced(length(seen), 1000)], quiet = TRUE)
  } else {
    graphics::axis(1, at, as.character(found$values))
  }
  if (length(classes)) {
    styles <- list(col = colours, lty = 1, lwd = 2)
    draw_legend(classes[columns], styles, "topleft")
  }
}

draw_band <- function(at, means, limits, colour, is_curve) {
  limits <- matrix(limits, ncol = 2)
  if (is_curve) {
    graphics::polygon(c(at, rev(at)), c(limits[, 1], rev(limits[, 2])),
      col = grDevices::adjustcolor(colour, 0.25), border = NA
    )
  } else {
    graphics::segments(at, limits[, 1], y1 = limits[, 2], col = colour)
  }
  graphics::lines(at, means, if (is_curve) "l" else "p", pch = 16, col = colour)
}
