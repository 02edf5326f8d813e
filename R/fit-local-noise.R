# Prediction intervals that follow the noise.

check_noise <- function(noise, response) {
  noise <- check_choice(noise, "noise", c("constant", "local"))
  if (noise == "local" && !is_least_squares(response)) {
    abort(
      "argument", "`noise = \"local\"` is for fits without a `family`, which ",
      "sets the noise by the mean."
    )
  }
  noise
}

# For each point and response, the half-width of an interval per unit of the
# model's standard deviation. Each nearby row's leave-one-out residual, over the
# standard deviation that the model gives it, estimates the signal's there.
local_widths <- function(posterior, points, request, count = 60) {
  control <- request$control
  held_out <- posterior_held_out(posterior, control, small_system_rows)
  deviation <- sqrt(held_out$variance + posterior_ridge(posterior))
  ratios <- held_out$residuals / deviation
  # A copy says nothing new of the noise.
  is_copy <- duplicated(copy_labels(posterior, posterior$kernel))
  rows <- which(is.finite(ratios[, 1]) & !is_copy)
  if (!length(rows)) {
    abort("shape", "`noise = \"local\"` finds no leave-one-out residuals.")
  }
  is_complete <- is_complete_point(points)
  training <- subset_rows(posterior, rows)
  points <- subset_rows(points, is_complete)
  neighbours <- function(z, count) {
    if (nrow(z) == 0) {
      return(matrix(0L, 0, count))
    }
    nearest_points(posterior$kernel, training$x, z, count, control)
  }
  nearest <- neighbours(points$x, count)
  tested <- evenly_spaced(length(rows), 3000)
  around <- neighbours(training$x[tested, , drop = FALSE], count + 1)
  variables <- noise_variables(training, points, request$column_terms)
  size <- column_sizes(ratios[rows, , drop = FALSE])
  widths <- matrix(NA_real_, length(is_complete), ncol(ratios))
  for (k in seq_along(size)) {
    squares <- (ratios[rows, k] / size[k])^2
    factors <- noise_factors(squares, variables, tested, around)
    own <- seq_along(rows)
    means <- neighbour_means(squares / factors[own], nearest)
    widths[is_complete, k] <- size[k] * sqrt(factors[-own] * means)
  }
  widths * stats::qt((1 + request$level) / 2, ncol(nearest))
}

neighbour_means <- function(values, nearest) {
  rowMeans(matrix(values[nearest], nrow(nearest)))
}

# The kernel's metric serves the mean, so neighbours may differ in a variable
# that drives only the noise. While one clearly goes with what the neighbours
# `around` the `tested` rows leave of the `squares`, it scales the variance.
# Returns those factors, for the rows of the `variables`.
noise_factors <- function(squares, variables, tested, around) {
  factors <- rep(1, nrow(variables$values))
  bins <- lapply(seq_along(variables$is_label), function(k) {
    noise_bins(variables$values[tested, k], variables$is_label[k])
  })
  for (round in seq_len(min(10, 3 * length(bins)))) {
    scaled <- squares / factors[seq_along(squares)]
    left <- scaled[tested] / pmax(neighbour_means(scaled, around), 1e-300)
    chances <- vapply(bins, rank_test, 0, rank(left))
    if (min(chances) > log(1e-3 / length(bins))) break
    best <- which.min(chances)
    bin <- bins[[best]]
    values <- variables$values[, best]
    # A bin of few rows says little.
    logs <- log(pmax(tapply(left, bin, mean) / mean(left), 1e-6)) *
      tabulate(bin) / (tabulate(bin) + 2)
    knots <- tapply(values[tested], bin, stats::median)
    factors <- factors * exp(stats::approx(knots, logs, values, rule = 2)$y)
  }
  factors
}

# For each feature and each column of the design, the number of its term.
column_terms <- function(fit) {
  widths <- term_widths(fit$blueprint)
  features <- if (has_features(fit$kernel)) seq_along(widths) else NA
  c(rep(features, widths), length(widths) + 1 + attr(fit[["design"]], "assign"))
}

# The `values` of the features and of the linear terms, at the `training` rows
# and then at the `points`. The columns of a factor become one label.
noise_variables <- function(training, points, terms) {
  both <- function(name) rbind(training[[name]], points[[name]])
  columns <- cbind(both("x"), both("design"))
  groups <- split(seq_along(terms), terms)
  values <- lapply(groups, function(own) {
    values <- columns[, own, drop = FALSE]
    if (length(own) == 1) {
      return(values)
    }
    labels <- copy_groups(values)
    if (max(labels) <= length(own) + 1) cbind(labels) else values
  })
  counts <- vapply(values, ncol, 0)
  list(
    values = do.call(cbind, c(list(columns[, 0]), unname(values))),
    is_label = rep(counts < lengths(groups), counts)
  )
}

# Numbered from 1, with equal values together.
noise_bins <- function(values, is_label) {
  n <- length(values)
  if (!is_label) values <- ceiling(round(n^(1 / 3)) * rank(values) / n)
  match(values, sort(unique(values)))
}

# The logarithm of Kruskal and Wallis's p-value.
rank_test <- function(bin, ranks) {
  n <- length(ranks)
  spread <- sum(rowsum(ranks - (n + 1) / 2, bin)^2 / tabulate(bin))
  stats::pchisq(12 * spread / (n * (n + 1)), max(bin - 1, 1),
    lower.tail = FALSE, log.p = TRUE
  )
}
