# Which features get a scale of their own, so that neither the parameters nor
# the time grow as the square of their number.

# Features in one group share a scale: the coordinates of a geometry, and the
# levels of a factor, unless it has a few that each have rows enough.
feature_groups <- function(x, roles, terms) {
  groups <- seq_along(roles)
  for (columns in split(groups, terms)[unique(terms[roles != "number"])]) {
    is_tied <- roles[columns] == "geometry" | !length(columns) %in% 3:30 |
      colSums(x[, columns, drop = FALSE]) < 30
    groups[columns[is_tied]] <- columns[is_tied][1]
  }
  groups
}

# The features on which one fold learns:
#   x, groups, spread  the features, their groups, and their natural units
#   columns            where the first of them are among the sites' features
#   matched            those that hold the codes of levels
#   pooled             the sites' features that the rest of them stand for
#   warp               to the ranks, of those that can be transformed
fold_features <- function(sites, rows, settings) {
  x <- sites$x
  is_pooled <- pooled_features(sites, rows)
  own <- which(!is_pooled & sites$spread > 0)
  features <- list(
    x = if (length(own) == ncol(x)) x else x[, own, drop = FALSE],
    groups = match(sites$groups[own], unique(sites$groups[own])),
    spread = sites$spread[own], columns = own, pooled = which(is_pooled),
    matched = which(sites$roles[own] == "levels")
  )
  features$warp <- restrict_warp(switch(settings$transform,
    auto = rank_warps(x, own[sites$roles[own] == "number"], FALSE),
    ranks = sites$warp
  ), own)
  if (any(is_pooled)) {
    pool <- pool_coordinates(sites, features$pooled, settings)
    features$x <- cbind(features$x, pool)
    features$groups <- c(
      features$groups, rep(max(0L, features$groups) + 1L, ncol(pool))
    )
    features$spread <- c(features$spread, rep(1, ncol(pool)))
  }
  features
}

restrict_warp <- function(warp, columns) {
  is_kept <- warp$columns %in% columns
  if (any(is_kept)) {
    warp$columns <- match(warp$columns, columns)
    lapply(warp, `[`, is_kept)
  }
}

# Of very many features, only those that go with the response on their own get
# a scale each. The others share one.
pooled_features <- function(sites, rows) {
  is_varying <- sites$spread > 0
  is_single <- is_varying & tabulate(sites$groups)[sites$groups] == 1 &
    sites$roles != "levels"
  most <- min(200, max(30, length(rows) %/% 4))
  if (sum(is_single) <= most) {
    return(logical(length(is_single)))
  }
  rows <- utils::head(rows, 5000)
  strength <- rep(0, length(is_single))
  strength[is_single] <- association(
    sites$x[rows, is_single, drop = FALSE], sites$y[rows, , drop = FALSE]
  )
  is_single & rank(-strength, ties.method = "first") > most / 2
}

# For each column of x, the share of y that its ranks and their squares explain.
association <- function(x, y) {
  centred <- function(matrix) shift_columns(matrix, -colMeans(matrix))
  y <- centred(y)
  explained <- function(basis) {
    rowSums(crossprod(basis, y)^2) / pmax(colSums(basis^2), 1e-300)
  }
  ranks <- centred(apply(x, 2, rank))
  # A straight line is the likelier shape, and a bend has to show more.
  line <- explained(ranks)
  line + pmax(0, explained(centred(ranks^2)) - sum(y^2) / nrow(y) * 2)
}

# Points as far apart as the pooled features put them, in no more dimensions
# than there are points.
pool_coordinates <- function(sites, columns, settings) {
  x <- sites$x[, columns, drop = FALSE]
  if (settings$transform == "ranks") {
    x <- warped(x, restrict_warp(sites$warp, columns))
  }
  x <- x / rep(pool_units(sites, settings)[columns], each = nrow(x))
  if (ncol(x) <= nrow(x) || is_manhattan(settings$kernel)) {
    return(x)
  }
  gram <- new_kernel_operator(shift_columns(x, -colMeans(x)), kernel_linear())
  pivoted_cholesky(
    gram, list(rank = nrow(x), tol = 1e-9, method = "accelerated"),
    replace(settings$control, "max_seconds", Inf),
    seed = 1
  )$factor
}

pool_units <- function(sites, settings) {
  if (settings$metric == "isotropic") 1 + 0 * sites$spread else sites$spread
}
