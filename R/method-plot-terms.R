# The panels of plot(which = "terms"), one for each term of the kernel.

# For each term, a function that draws it with some graphical parameters.
term_panels <- function(fit, response) {
  posterior <- fit_posterior(fit)
  variables <- feature_variables(fit)
  owners <- rep(seq_along(variables), term_widths(fit$blueprint))
  terms <- kernel_terms(posterior)
  Map(function(term, label) {
    own <- variables[unique(owners[term_columns(term$kernel, fit$x)])]
    if (!has_features(term$kernel)) own <- list()
    is_code <- vapply(own, `[[`, NA, "is_group")
    view <- list(
      posterior = posterior, term = term, label = label, response = response,
      variables = own[!is_code], group = own[is_code],
      has_errors = nrow(fit$x) <= most_banded_rows,
      control = start_clock(solver_control())
    )
    function(...) term_painter(view)(view, ...)
  }, terms, names(terms))
}

# For each term of the blueprint: its `name`, its `columns` of the features, its
# `values` in the rows that were used, and the `shape` that it is drawn as.
feature_variables <- function(fit) {
  blueprint <- fit$blueprint
  values <- new_variables(blueprint, used_data(fit))
  widths <- term_widths(blueprint)
  Map(function(members, width, last, role) {
    own <- if (length(members) == 1) values[[members]]
    list(
      name = paste(names(values)[members], collapse = ":"), values = own,
      columns = last - width + seq_len(width), is_group = role == "code",
      shape = variable_shape(own), scale = blueprint$scale[last]
    )
  }, blueprint$terms, widths, cumsum(widths), term_roles(blueprint))
}

variable_shape <- function(values) {
  if (is.null(values) || NCOL(values) > 2) {
    "other"
  } else if (NCOL(values) == 2) {
    "plane"
  } else if (column_kind(values) %in% c("factor", "ordered") ||
    length(unique(values)) <= 2) {
    "levels"
  } else {
    "line"
  }
}

term_painter <- function(view) {
  shapes <- vapply(view$variables, `[[`, "", "shape")
  shapes <- c("of", rep("group", length(view$group)), shapes)
  switch(paste(shapes, collapse = " "),
    "of group" = , "of levels" = plot_level_effects,
    "of line" = plot_term_curve,
    "of group line" = plot_level_curves,
    "of line line" = plot_term_surface,
    "of plane" = plot_term_map,
    plot_term_values
  )
}

# The term's `mean` at the features z, for the view's response, and if wanted
# the `half` width of its interval.
view_values <- function(view, z, needs_errors = FALSE) {
  view_part(view, kernel_term_values(
    view$posterior, view$term, z, needs_errors, view$control
  ))
}

view_part <- function(view, part) {
  sd <- of_response(cbind(part$sd %||% double()), view$response)
  list(
    mean = part$mean[, view$response],
    half = interval_reach(view$posterior, 0.95) * sd
  )
}

# Features that differ from the training `rows` by `shifts` of the variables, in
# their own units.
shifted_features <- function(view, rows, shifts) {
  z <- view$posterior$x[rows, , drop = FALSE]
  for (k in seq_along(shifts)) {
    column <- view$variables[[k]]$columns
    z[, column] <- z[, column] + shifts[[k]] / view$variables[[k]]$scale
  }
  z
}

# From a variable's first value to `count` points that span it.
spanning_shifts <- function(variable, count) {
  values <- as.double(variable$values)
  seq(min(values), max(values), length.out = count) - values[1]
}

# A season alone shows one period; with other factors, each bend needs points.
curve_shifts <- function(view) {
  ends <- spanning_shifts(view$variables[[1]], 2)
  periods <- lapply(view$term$kernel[["factors"]], `[[`, "period")
  if (length(periods) && all(lengths(periods) > 0)) {
    ends[2] <- min(ends[2], ends[1] + max(unlist(periods)))
  }
  seasons <- view$term$kernel[["factors"]][lengths(periods) > 0]
  bends <- c(unlist(periods) / 20, unlist(lapply(seasons, `[[`, "bandwidth")))
  count <- diff(ends) / min(bends, Inf)
  seq(ends[1], ends[2], length.out = min(max(count, 500), 10000))
}

# The axes of a term against its one variable.
draw_term_frame <- function(view, at, values, ...) {
  draw_with(graphics::plot, list(
    x = at, y = double(length(at)), ylim = range(values), type = "n",
    xlab = view$variables[[1]]$name, ylab = "Effect", main = view$label
  ), ...)
  graphics::abline(h = 0, lty = 3)
}

plot_term_curve <- function(view, ...) {
  values <- view$variables[[1]]$values
  shifts <- curve_shifts(view)
  z <- shifted_features(view, rep(1, length(shifts)), list(shifts))
  probed <- if (view$has_errors) evenly_spaced(length(shifts), 100)
  curve <- view_part(view, centred_term_values(
    view$posterior, view$term, z, probed, view$response, view$control
  ))
  half <- 0
  if (sum(is.finite(curve$half)) > 1) {
    half <- stats::approx(probed, curve$half, seq_along(shifts), rule = 2)$y
  }
  at <- values[1] + shifts
  band <- c(curve$mean - half, rev(curve$mean + half))
  draw_term_frame(view, at, band, ...)
  graphics::polygon(c(at, rev(at)), band, col = main_colour(0.25), border = NA)
  graphics::lines(at, curve$mean, col = main_colour())
  seen <- as.double(values)[evenly_spaced(length(values), 1000)]
  graphics::rug(seen, quiet = TRUE)
}

# A curve for each of some levels, over the range of its own rows.
plot_level_curves <- function(view, ...) {
  values <- view$variables[[1]]$values
  levels <- split(seq_along(values), view$group[[1]]$values)
  levels <- levels[evenly_spaced(length(levels), most_drawn_levels)]
  count <- 100
  shifts <- unlist(lapply(levels, function(rows) {
    spanning_shifts(list(values = values[rows]), count)
  }), use.names = FALSE)
  rows <- rep(vapply(levels, `[`, 0, 1), each = count)
  means <- view_values(view, shifted_features(view, rows, list(shifts)))$mean
  at <- values[rows] + shifts
  draw_term_frame(view, at, means, ...)
  for (own in chunks(length(rows), count)) {
    type <- if (any(shifts[own] != 0)) "l" else "p"
    graphics::lines(at[own], means[own], type, col = main_colour(0.6))
  }
}

# Each level with its interval, in order; or for many, their normal quantiles.
plot_level_effects <- function(view, ...) {
  variable <- c(view$group, view$variables)[[1]]
  rows <- which(!duplicated(variable$values))
  is_few <- length(rows) <= most_drawn_levels
  z <- rows_of(view$posterior$x, rows)
  effects <- view_values(view, z, is_few && view$has_errors)
  if (!is_few) {
    return(draw_quantiles(effects$mean, c("Effect", view$label), ...))
  }
  place <- rank(effects$mean, ties.method = "first")
  half <- if (view$has_errors) effects$half else 0
  ends <- list(effects$mean - half, effects$mean + half)
  draw_with(graphics::plot, list(
    x = place, y = effects$mean, xlim = c(0.5, length(rows) + 0.5),
    ylim = range(effects$mean, ends, finite = TRUE), xaxt = "n", pch = 16,
    col = main_colour(), xlab = "Level", ylab = "Effect", main = view$label
  ), ...)
  graphics::axis(1, place, as.character(variable$values[rows]))
  graphics::segments(place, ends[[1]], y1 = ends[[2]], col = main_colour())
  graphics::abline(h = 0, lty = 3)
}

# Blue below 0 and red above, the same distance either way.
diverging_scale <- function(values, count = 41) {
  reach <- max(abs(values), 1e-300, na.rm = TRUE)
  list(
    col = grDevices::hcl.colors(count, "Blue-Red 2"),
    breaks = seq(-reach, reach, length.out = count + 1)
  )
}

plot_term_surface <- function(view, ...) {
  count <- 60
  shifts <- lapply(view$variables, spanning_shifts, count)
  z <- shifted_features(view, rep(1, count^2), expand.grid(shifts))
  surface <- matrix(centred_values(view, z), count)
  at <- Map(function(one, shift) one$values[1] + shift, view$variables, shifts)
  draw_with(graphics::plot, list(
    x = at[[1]], y = at[[2]], type = "n", xaxs = "i", yaxs = "i",
    xlab = view$variables[[1]]$name, ylab = view$variables[[2]]$name,
    main = view$label
  ), ...)
  grid <- list(x = as.double(at[[1]]), y = as.double(at[[2]]), z = surface)
  do.call(graphics::image, c(grid, diverging_scale(surface), add = TRUE))
  if (any(surface != surface[1])) {
    graphics::contour(grid, nlevels = 6, col = "grey20", add = TRUE)
  }
  rows <- evenly_spaced(nrow(view$posterior$x), 1000)
  seen <- lapply(view$variables, function(one) one$values[rows])
  graphics::points(seen[[1]], seen[[2]], pch = ".")
  graphics::box()
}

centred_values <- function(view, z) {
  view_part(view, centred_term_values(
    view$posterior, view$term, z, NULL, view$response, view$control
  ))$mean
}

plot_term_map <- function(view, ...) {
  variable <- view$variables[[1]]
  rows <- evenly_spaced(nrow(view$posterior$x), 10000)
  means <- centred_values(view, rows_of(view$posterior$x, rows))
  scale <- diverging_scale(means)
  colour <- function(values) {
    scale$col[findInterval(values, scale$breaks, all.inside = TRUE)]
  }
  draw_with(graphics::plot, list(
    x = variable$values[rows, 1], y = variable$values[rows, 2], pch = 16,
    col = colour(means), xlab = paste(variable$name, "X"),
    ylab = paste(variable$name, "Y"), main = view$label
  ), ...)
  keys <- signif(max(scale$breaks) * c(1, 0, -1), 2)
  graphics::legend(
    "topright", format(keys),
    col = colour(keys), pch = 16, cex = 0.8, bg = "white"
  )
}

# Of a term in more variables, only its size can be shown.
plot_term_values <- function(view, ...) {
  draw_with(graphics::hist, list(
    x = view_values(view, view$posterior$x)$mean, col = main_colour(0.25),
    xlab = "Effect", ylab = "Rows", main = view$label
  ), ...)
}
