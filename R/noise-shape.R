# The shape of the noise, as the increasing map from a normal score to a
# held-out residual: its `values` at some `scores`. They are in units of the
# `scale` at which normal noise has 95% intervals as wide, which one wild
# residual does not inflate.

# NULL unless the `ratios` are clearly not normal.
noise_shape <- function(ratios) {
  tails <- c(0.025, 0.975)
  scale <- diff(stats::quantile(ratios, tails, names = FALSE, type = 6)) /
    diff(stats::qnorm(tails))
  ratios <- ratios / scale
  if (!all(is.finite(ratios)) ||
    stats::shapiro.test(ratios)$p.value > noise_level) {
    return(NULL)
  }
  end <- stats::qnorm(length(ratios) / (length(ratios) + 1))
  scores <- seq(-end, end, length.out = 2 * ceiling(5 * end) + 1)
  values <- unname(stats::quantile(ratios, stats::pnorm(scores), type = 6))
  # Ties would leave it without an inverse.
  values <- values + 1e-6 * scores
  # Beyond the rows it goes on as it did over its last unit of the score.
  within <- stats::approx(scores, values, c(1 - end, end - 1))$y
  ends <- values[c(1, length(values))]
  list(
    scale = scale, scores = c(-end - 1e3, scores, end + 1e3),
    values = append(ends + 1e3 * (ends - within), values, 1)
  )
}

shaped <- function(shape, scores) {
  if (is.null(shape)) {
    return(scores)
  }
  stats::approx(shape$scores, shape$values, scores, rule = 2)$y
}

normal_scores <- function(shape, values) {
  if (is.null(shape)) {
    return(values)
  }
  stats::approx(shape$values, shape$scores, values, rule = 2)$y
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
