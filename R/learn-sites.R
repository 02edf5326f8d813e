# The data as the learner sees them. Rows with equal features become one site,
# so that no copy predicts its twin, and the sites are in random order:
#   x, y, inverse_weights  features, and mean responses (of variance 1)
#   within, merged  the squares about those means, and their degrees of freedom
#   weight, size    the units of the weights and of the responses
#   means           of the responses, and the numbers of those `responses` that
#                   vary
#   cells           those of the observations; `of_cells` has the site of each
#   rows, columns   of the problem's features: a row for each site
#   roles, groups, spread, warp  of the features
#   kernel          the user's, if any
#   folds, judge    see learn-folds.R and learn-judge.R

may_recode <- function(problem, search) {
  settings <- search$settings
  is.null(settings$kernel$bandwidth) &&
    can_recode(problem, axes = if (settings$metric == "isotropic") 3 else 2)
}

# The second coding may tell more rows apart, and both need the same sites.
finest_coding <- function(problem, search) {
  if (may_recode(problem, search)) recoded(problem) else problem
}

# NULL if there are too few to learn from, or if the time is up.
problem_sites <- function(problem, search) {
  finest <- finest_coding(problem, search)
  kernel <- given_kernel(finest, search$settings)
  cells <- held_out_cells(check_rows_left(new_observations(finest)), kernel)
  working <- working_response(cells, kernel, search$control)
  check_memory(
    8 * (5 * length(cells$x) + 6 * length(cells$y)), "Learning the kernel",
    control = search$control
  )
  if (!is_out_of_time(search$control)) {
    learnable(learning_sites(cells, working), problem, search)
  }
}

learnable <- function(sites, problem, search) {
  if (nrow(sites$y) >= 5 && ncol(sites$y) > 0) {
    response <- sites$cells$response
    if (is_least_squares(response)) {
      sites <- with_known_noise(sites, known_dispersion(response))
    }
    # A trace of noise, so that no huge signal can make the least ridge count.
    if (interpolates(response)) {
      sites$known_noise <- rep(30 * ridge_range(sites)[1], ncol(sites$y))
    }
    with_folds(coded_sites(sites, problem, search$settings), search)
  }
}

# The user's kernel or else that of krr_fit(), bound to the features.
given_kernel <- function(problem, settings) {
  problem_kernel(problem, settings$kernel %||% kernel_gaussian())
}

# The `y` and `w` on which a kernel is learned: what the linear terms and the
# offset leave of the responses, on the scale of the link.
working_response <- function(cells, kernel, control) {
  response_method(cells$response, "working")(cells, function() {
    first <- hold_out(cells, kernel, NULL, control)
    # There is no first fit if `max_seconds` cut it short.
    if (anyNA(first$trend)) first$trend <- 0
    first
  })
}

learning_sites <- function(cells, working, columns = seq_len(ncol(cells$x))) {
  y <- working$y
  means <- cells$has_intercept * weighted_means(y, working$w)
  # What linear terms or an offset leave of class codes are plain numbers.
  is_classes <- has_classes(cells$response) && all(y %in% c(-1, 1))
  site <- copy_groups(cells$x[, columns, drop = FALSE])
  site <- sample.int(max(site))[site]
  responses <- list(
    y = shift_columns(y, -means), w = working$w, counts = cells$counts
  )
  c(site_responses(responses, site, is_classes), list(
    means = means, cells = cells, of_cells = site, columns = columns,
    rows = cells$first_rows[match(seq_len(max(site)), site)]
  ))
}

# The sites with their features in the problem's coding.
coded_sites <- function(sites, problem, settings) {
  blueprint <- problem$blueprint
  sites$x <- problem$x[sites$rows, sites$columns, drop = FALSE]
  sites$roles <- feature_roles(blueprint)[sites$columns]
  widths <- term_widths(blueprint)
  terms <- rep(seq_along(widths), widths)[sites$columns]
  sites$groups <- feature_groups(sites$x, sites$roles, terms)
  sites$spread <- feature_spreads(
    sites$x, sites$roles, terms, is_recoded(blueprint)
  )
  if (settings$transform == "ranks") {
    sites$warp <- rank_warps(sites$x, which(sites$roles == "number"), TRUE)
  }
  sites$kernel <- if (!is.null(settings$kernel$bandwidth)) {
    plain_kernel_of(given_kernel(problem, settings))
  } else {
    settings$kernel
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

# For the `variance` of a response of weight 1, unless that is NA.
with_known_noise <- function(sites, variance) {
  if (!is.na(variance)) {
    sites$known_noise <- (sqrt(variance / sites$weight) / sites$size)^2
  }
  sites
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
