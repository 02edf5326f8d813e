# How many pivots and neighbours a problem needs. Each number grows until its
# last step has changed the answer by no more than a trifle.

# The numbers that are tried, for so many `sites`; one that is `given` has only
# the step up to itself. With the `most` neighbours, a point takes milliseconds.
size_ladders <- function(sites, given = NULL, most = 800) {
  ladders <- list(rank = 32 * 4^(0:2), neighbours = 50 * 2^(0:log2(most / 50)))
  shares <- c(rank = 1 / 4, neighbours = 1 / 2)
  most <- c(rank = sites %/% 8, neighbours = sites)
  for (name in names(given)) {
    ladders[[name]] <- ceiling(given[[name]] * c(shares[[name]], 1))
    most[name] <- sites
  }
  Map(function(ladder, most) {
    ladder <- pmin(ladder, most)
    c(ladder[1], unique(ladder[-1]))
  }, ladders, most)
}

# `value(sizes)` is the answer at some `rank` and `neighbours`, and `gap(value,
# better)` is a squared distance. Returns the sizes, and the distance that they
# are taken to have `left` to the exact answer. Each step gains about half of
# what the one before did, or a little more.
climbed_sizes <- function(ladders, sites, value, gap, trifle, control) {
  steps <- c(rank = 2, neighbours = 2)
  known <- list()
  value_at <- function(steps) {
    sizes <- Map(`[`, ladders, steps)
    key <- toString(sizes)
    known[[key]] <<- known[[key]] %||% value(sizes)
  }
  repeat {
    sizes <- Map(`[`, ladders, steps)
    if (sizes$neighbours >= sites) {
      return(c(sizes, left = 0))
    }
    gaps <- vapply(names(steps), function(name) {
      gap(value_at(steps - (names(steps) == name)), value_at(steps))
    }, double(1))
    # A dearer step has to gain more.
    wanted <- trifle * 2^(steps - 2)
    open <- which(steps < lengths(ladders) & gaps > wanted)
    if (!length(open) || is_out_of_time(control)) {
      return(c(sizes, left = 1.5 * sum(gaps)))
    }
    widest <- open[which.max(gaps[open])]
    steps[widest] <- steps[widest] + 1
  }
}

# The sizes for predictions, and the share of their error that larger ones would
# `gain`. `models(sizes)` gives the ready ones. A posterior mean errs by what a
# better one does, plus their squared distance; and that is far steadier than
# the difference of their held-out errors.
chosen_sizes <- function(index, given, control, models) {
  sites <- length(index$first)
  rows <- index$first[scattered_rows(sites, 600)]
  between <- points_in_gaps(index, control)
  value <- function(sizes) {
    found <- lapply(models(sizes), probed_values, index, rows, between, control)
    side_by_side(found)
  }
  gap <- function(own, better) {
    units <- 1 / column_sizes(better$held_out)
    squares <- function(values) colMeans(scale_columns(values, units)^2)
    errors <- squares(better$held_out) + 1e-300
    in_gaps <- (own$between - better$between) * better$scale
    max(
      mean(squares(own$held_out - better$held_out) / errors),
      mean(squares(in_gaps) / errors),
      na.rm = TRUE
    )
  }
  ladders <- size_ladders(sites, given)
  sizes <- climbed_sizes(ladders, sites, value, gap, 0.003, control)
  c(sizes, gain = 1 - 1 / sqrt(1 + sizes$left))
}

# Held-out rows lie among the others, but a map is also wanted in its gaps. So
# up to three features have `pairs` of rows, and the points `x` halfway: of some
# random ones, the quarter that are furthest from any site.
points_in_gaps <- function(index, control) {
  has_gaps <- length(term_columns(index$kernel, index$x)) <= 3 &&
    !length(code_columns(index$kernel))
  sites <- length(index$first)
  rows <- index$first[scattered_rows(sites, 2400)][has_gaps]
  pairs <- list(rows, rows[order(fifths(length(rows)))])
  nearest <- without_pivots(c(
    nearest_system(index, integer(), rep(1, length(index$sites))),
    list(neighbours = 1, coefficients = matrix(0))
  ))
  x <- halfway(index$x, pairs)
  local <- local_weights(index, nearest, x, index$kernel, control)
  far <- utils::tail(order(local$variances), ceiling(length(rows) / 4))
  list(pairs = lapply(pairs, `[`, far), x = rows_of(x, far))
}

halfway <- function(values, pairs) {
  (rows_of(values, pairs[[1]]) + rows_of(values, pairs[[2]])) / 2
}

# The `held_out` residuals, weighted; and those `between`, with the `scale`
# that brings their errors to the size of the first. A residual counts the
# linear terms and the effects too, which trade places with the kernel.
probed_values <- function(model, index, rows, between, control) {
  # A whole site is held out, and stands for its mean.
  taken <- 1 / model$noise[index$sites[rows]]
  model$left[rows, ] <- model$means[index$sites[rows], ]
  found <- nearest_residuals(index, model, rows, taken, control)
  own <- seq_len(ncol(found) - 1)
  scales <- sqrt(capped_weights(taken))
  local <- local_weights(index, model, between$x, index$kernel, control)
  left <- halfway(model$left, between$pairs) - smoothed(local, model)
  ratio <- mean(scales^2 * found[, -own]) /
    (mean(local_variances(local)) + stats::median(model$noise))
  list(
    held_out = found[, own, drop = FALSE] * scales,
    between = left[, own, drop = FALSE],
    scale = matrix(sqrt(ratio), nrow(left), length(own))
  )
}
