# The data as the learner sees them. Rows with equal features become one site,
# so that no copy predicts its twin, and the sites are in random order:
#   x, y, inverse_weights  features, and mean responses (of variance 1)
#   within, merged  the squares about those means, and their degrees of freedom
#   weight, size    the units of the weights and of the responses
#   means           of the responses, and the numbers of those `responses` that
#                   vary
#   of_cells        the site of each cell
#   roles, groups, spread, warp  of the features

learning_sites <- function(obs, blueprint, settings) {
  y <- obs$y
  means <- if (obs$has_intercept) weighted_means(y, obs$w) else double(ncol(y))
  # What linear terms or an offset leave of class codes are plain numbers.
  is_classes <- has_classes(obs$response) && all(y %in% c(-1, 1))
  obs$y <- shift_columns(y, -means)
  sites <- distinct_sites(obs, is_classes)
  sites$means <- means
  sites$roles <- feature_roles(blueprint)
  widths <- term_widths(blueprint)
  terms <- rep(seq_along(widths), widths)
  sites$groups <- feature_groups(sites$x, sites$roles, terms)
  sites$spread <- feature_spreads(
    sites$x, sites$roles, terms, is_recoded(blueprint)
  )
  columns <- which(sites$roles == "number")
  if (settings$transform == "ranks") {
    sites$warp <- rank_warps(sites$x, columns, TRUE)
  }
  sites
}

# The natural unit of each feature, or 0 if it is constant.
feature_spreads <- function(x, roles, terms, is_recoded) {
  spread <- vapply(seq_len(ncol(x)), function(k) {
    values <- x[, k]
    if (is_recoded) values <- values[is_near(values)]
    if (min(values) < max(values)) safe_sd(values) else 0
  }, double(1))
  common <- stats::ave(spread, terms * (roles == "geometry"), FUN = max)
  units <- ifelse(roles == "geometry", common, spread)
  replace(units, roles %in% level_roles, 1) * (spread > 0)
}

distinct_sites <- function(cells, is_classes) {
  site <- copy_groups(cells$x)
  site <- sample.int(max(site))[site]
  first <- match(seq_len(max(site)), site)
  c(site_responses(cells, site, is_classes), list(
    x = cells$x[first, , drop = FALSE], of_cells = site
  ))
}

# The sites with other `responses`: the `y`, `w` and `counts` of the cells. NULL
# unless those are finite and vary.
with_responses <- function(sites, responses, has_intercept) {
  y <- responses$y
  if (!length(y) || !all(is.finite(c(y, responses$w)))) {
    return(NULL)
  }
  means <- has_intercept * weighted_means(y, responses$w)
  responses$y <- shift_columns(y, -means)
  own <- site_responses(responses, sites$of_cells, FALSE)
  if (ncol(own$y)) replace(sites, names(own), own)
}

site_responses <- function(cells, site, is_classes) {
  counts <- cell_counts(cells)
  each <- cells$w / counts
  weight <- max(each) * sum(capped_weights(each / max(each)) * counts) /
    sum(counts)
  # Lighter rows say nothing, and their noise could overflow.
  w <- pmax(cells$w / weight, 1e-12)
  size <- column_sizes(cells$y)
  y <- cells$y / rep(size, each = length(w))
  spread <- sqrt(weighted_means(y^2, error_shares(w, counts)))
  if (is_classes) spread <- rep(sqrt(mean((spread * size)^2)), ncol(y)) / size
  is_varying <- spread > 0
  y <- y[, is_varying, drop = FALSE] / rep(spread[is_varying], each = nrow(y))
  first <- match(seq_len(max(site)), site)
  c(merge_sites(y, w, counts, site, first), list(
    weight = weight, is_classes = is_classes,
    size = (size * spread)[is_varying], responses = which(unname(is_varying))
  ))
}

merge_sites <- function(y, w, counts, site, first) {
  if (length(first) == length(site)) {
    return(list(
      y = y[first, , drop = FALSE], inverse_weights = 1 / w[first],
      within = 0 * y, merged = 0 * w
    ))
  }
  totals <- function(values) unname(rowsum(values, site))
  weights <- drop(totals(w))
  gaps <- y - y[first[site], , drop = FALSE]
  shifts <- totals(w * gaps) / weights
  within <- totals(w * (gaps - shifts[site, , drop = FALSE])^2)
  list(
    y = y[first, , drop = FALSE] + shifts, inverse_weights = 1 / weights,
    within = within,
    # Rows that all agree may be copies, which say nothing of the noise.
    merged = (drop(totals(counts)) - 1) * (rowSums(within) > 0)
  )
}

# Each fold has the `rows` to learn on, and those `held_out`. Few sites are all
# held out in turn; of many, one share is enough for a score.
learning_folds <- function(n) {
  size <- min(n / 5, 4000)
  lapply(seq_len(min(5, ceiling(2000 / size))), function(k) {
    held_out <- (round((k - 1) * size) + 1):round(k * size)
    list(rows = seq_len(n)[-held_out], held_out = held_out)
  })
}

# Of one fold. Several have smaller ones, to take about the same time.
whole_block_size <- 320
