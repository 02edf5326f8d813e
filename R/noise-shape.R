# The shape of the noise, as the increasing map from a normal score to a
# held-out residual: its `values` at some `scores`, with a column for each of
# some `means` of the response. They are in units of the `scale` at which normal
# noise has 95% intervals as wide, which one wild residual does not inflate.

# NULL unless the `ratios` are clearly not normal.
noise_shape <- function(ratios, means) {
  tails <- c(0.025, 0.975)
  scale <- diff(stats::quantile(ratios, tails, names = FALSE, type = 6)) /
    diff(stats::qnorm(tails))
  ratios <- ratios / scale
  if (!all(is.finite(ratios)) ||
    stats::shapiro.test(ratios)$p.value > noise_level) {
    return(NULL)
  }
  strata <- shape_strata(ratios, means)
  count <- min(tabulate(strata))
  end <- stats::qnorm(count / (count + 1))
  scores <- seq(-end, end, length.out = 2 * ceiling(5 * end) + 1)
  values <- vapply(split(ratios, strata), function(own) {
    values <- unname(stats::quantile(own, stats::pnorm(scores), type = 6))
    # Ties would leave it without an inverse.
    values <- values + 1e-6 * scores
    # Beyond the rows it goes on as it did over its last unit of the score.
    within <- stats::approx(scores, values, c(1 - end, end - 1))$y
    ends <- values[c(1, length(values))]
    append(ends + 1e3 * (ends - within), values, 1)
  }, c(0, 0, scores))
  list(
    scale = scale, scores = c(-end - 1e3, scores, end + 1e3), values = values,
    means = c(tapply(means, strata, stats::median))
  )
}

# Up to five parts of the rows by their means, if their ratios clearly differ:
# near a bound of the response, say, only one tail is long.
shape_strata <- function(ratios, means) {
  places <- function(values) rank(values, ties.method = "max") / length(values)
  count <- max(1, min(5, length(ratios) %/% least_shape_rows))
  strata <- as.integer(factor(ceiling(count * places(means))))
  bins <- findInterval(places(ratios), c(0.05, 0.25, 0.5, 0.75, 0.95))
  differs <- max(strata) > 1 &&
    summary(table(strata, bins))$p.value < noise_level
  if (isTRUE(differs)) strata else rep(1L, length(ratios))
}

# The residuals of these `scores` at these `means`.
shaped <- function(shape, scores, means) {
  if (is.null(shape)) {
    return(scores)
  }
  strata <- seq_along(shape$means)
  places <- 1
  if (length(strata) > 1) {
    places <- stats::approx(shape$means, strata, means, rule = 2)$y
  }
  Reduce(`+`, lapply(strata, function(k) {
    own <- stats::approx(shape$scores, shape$values[, k], scores, rule = 2)$y
    own * pmax(1 - abs(places - k), 0)
  }))
}

# The scores at which the increasing function `value` reaches the `targets`. By
# bisection, on a scale that is logarithmic far out.
scores_reaching <- function(value, targets) {
  t <- double(length(targets))
  for (step in 8 * 2^-(1:50)) {
    t <- t + ifelse(value(sinh(t)) > targets, -step, step)
  }
  sinh(t)
}

# Bends `values` below the `least` response towards 0, where their `mean` is
# positive.
kept_positive <- function(values, least, mean) {
  if (is.null(least)) {
    return(values)
  }
  knee <- pmin(least, mean)
  low <- which(values < knee & mean > 0)
  replace(values, low, (knee * exp(values / knee - 1))[low])
}
