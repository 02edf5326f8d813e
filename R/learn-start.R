# Where the learning starts. From a wide bandwidth, fine structure passes for
# noise, and no gradient leads away from that.

# The bandwidths at parameters of 0: for an isotropic metric, and for the rest.
start_bandwidths <- function(fold, sites, settings) {
  features <- fold$features
  given <- sites[["kernel"]]$bandwidth
  if (!is.null(given)) {
    given <- rep_len(given, ncol(sites$x))
    pool <- ncol(features$x) - length(features$columns)
    given <- c(given[features$columns], rep(stats::median(given), pool))
    return(list(given, given))
  }
  sample <- features$x[utils::head(fold$rows, 200), , drop = FALSE]
  if (settings$transform == "ranks") sample <- warped(sample, features$warp)
  kernel <- settings$kernel %||% kernel_gaussian()
  kernel$matched <- features$matched
  lapply(list(1 + 0 * features$spread, features$spread), function(units) {
    units * median_distance(sample / rep(units, each = nrow(sample)), kernel)
  })
}

# From the median distance down to the spacing of the sites.
start_octaves <- function(fold, kernel) {
  if (!is.null(kernel$bandwidth)) {
    return(0)
  }
  rows <- utils::head(fold$rows, 2^22 / ncol(fold$features$x)^2 + 200)
  z <- fold$features$x[rows, , drop = FALSE]
  codes <- fold$features$matched
  spacings <- vapply(seq_len(min(nrow(z), 9)), function(k) {
    gaps <- shift_columns(z, -z[k, ])
    gaps[, codes] <- sqrt(2) * (gaps[, codes] != 0)
    sqrt(min(rowSums(scale_columns(gaps, 1 / fold$bandwidths[[1]])^2)[-k]))
  }, double(1))
  seq(-1, max(1, min(18, -log2(stats::median(spacings)))), by = 1.5)
}

# The best of a grid of scales and ridges, on a few small blocks.
first_state <- function(sites, fold, form, session) {
  features <- fold$features
  state <- list(parameters = list(
    ridge = 0, common = 0, groups = double(max(features$groups)),
    rank_shares = (form$transform == "ranks") + 0 * features$warp$columns,
    knot_slopes = double(sum(lengths(features$warp$knots)))
  ))
  fold$block_size <- min(fold$block_size, 120)
  spec <- learner_spec(sites, fold, replace(form, "loss", "likelihood"), state)
  has_noise <- !interpolates(sites$cells$response)
  grid <- expand.grid(
    ridge = log(if (has_noise) c(0.003, 0.3) else sites$known_noise[1]),
    common = log(2) * start_octaves(fold, sites[["kernel"]])
  )
  value <- spec$parameters$value
  trials <- matrix(value, length(value), nrow(grid))
  trials[1:2, ] <- t(grid)
  blocks <- min(6, length(fold$rows) %/% fold$block_size + 1)
  losses <- native(cpp_learning_loss(spec, trials, blocks, session))
  state$parameters[names(grid)] <- grid[order(losses[1, ])[1], ]
  state
}

# For each row, the mean of the `reach` rows on either side of it.
running_means <- function(y, reach) {
  n <- nrow(y)
  sums <- rbind(0, apply(y, 2, cumsum))
  first <- pmax(1, seq_len(n) - reach)
  last <- pmin(n, seq_len(n) + reach)
  (sums[last + 1, , drop = FALSE] - sums[first, , drop = FALSE] - y) /
    (last - first)
}

# For each column of x, the bandwidth of any fine structure along it, such as
# a season, that is left once wide trends are removed; else Inf.
fine_bandwidths <- function(x, y) {
  n <- nrow(x)
  orders <- lapply(seq_len(ncol(x)), function(k) order(x[, k]))
  reaches <- 2^(0:max(0, log2(n / 40)))
  for (sorted in orders) {
    trend <- running_means(y[sorted, , drop = FALSE], n %/% 8 + 1)
    gain <- sum(y^2) - sum((y[sorted, ] - trend)^2)
    if (gain > 0) y[sorted, ] <- y[sorted, ] - trend
  }
  # Ranks keep a few wild responses from passing for structure.
  y <- (apply(y, 2, rank) - (n + 1) / 2) / sqrt(n^2 / 12)
  vapply(seq_along(orders), function(k) {
    along <- y[orders[[k]], , drop = FALSE]
    # Each is standard normal where there is only noise.
    evidence <- vapply(reaches, function(reach) {
      mean(along * running_means(along, reach)) * sqrt(n * reach)
    }, double(1))
    spans <- diff(x[orders[[k]], k], 2 * reaches[which.max(evidence)])
    if (max(evidence) > 5 && any(spans > 0)) {
      stats::median(spans[spans > 0])
    } else {
      Inf
    }
  }, double(1))
}

# From an isotropic metric's parameters. Among many idle features that metric
# finds only noise, which would leave the others no gradient.
diagonal_start <- function(parameters, sites, fold) {
  if (parameters$ridge > log(0.3)) {
    parameters$ridge <- log(0.3)
    parameters$common <- max(parameters$common, 0)
  }
  # The features with a scale each start with as much weight as the pool.
  features <- fold$features
  own <- unique(features$groups[seq_along(features$columns)])
  parameters$groups[own] <- log1p(length(features$pooled) / length(own)) / 2
  with_fine_structure(parameters, sites, fold)
}

# Narrows the bandwidths of the features that have fine structure. That many
# would leave no row near another, so only the first few are.
with_fine_structure <- function(parameters, sites, fold) {
  features <- fold$features
  columns <- which(sites$roles[features$columns] == "number")
  rows <- utils::head(fold$rows, 3000)
  if (length(rows) < 80 || !length(columns)) {
    return(parameters)
  }
  y <- sites$y[rows, seq_len(min(ncol(sites$y), 3)), drop = FALSE]
  fine <- fine_bandwidths(features$x[rows, columns, drop = FALSE], y)
  wanted <- log(fold$bandwidths[[2]][columns] / fine) - parameters$common
  chosen <- utils::head(order(-wanted), min(2, sum(wanted > 0)))
  parameters$groups[features$groups[columns[chosen]]] <- wanted[chosen]
  parameters
}

# May the L1 term be tried? Up to three features are a place or a time, where
# the axes mean nothing.
allows_ranked <- function(sites, features, settings) {
  leaves_form_open(settings) && max(features$groups) > 3 &&
    ncol(sites$x) <= min(most_ranked_features, nrow(sites$x)) &&
    nrow(sites$x) >= least_rows_for_scales
}

# Its bandwidths at parameters of 0. Each transformed feature counts alike.
ranked_bandwidths <- function(features, rows) {
  units <- features$spread
  x <- features$x[utils::head(rows, 2000), , drop = FALSE]
  if (!is.null(features$warp)) {
    x <- warped(x, features$warp)
    columns <- features$warp$columns
    spreads <- vapply(columns, function(k) safe_sd(x[, k]), double(1))
    units[columns] <- ifelse(spreads > 0, spreads, units[columns])
  }
  kernel <- kernel_laplace(norm = "l1")
  kernel$matched <- features$matched
  units * median_distance(scale_columns(utils::head(x, 200), 1 / units), kernel)
}
