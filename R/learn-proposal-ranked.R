# A term that sees the data as trees do: the L1 Laplace kernel on the ranks.
# With a wide bandwidth it is a sum of rough curves, one for each feature, and
# with a narrow one they interact. It errs in other places than the rest of the
# kernel, and most so if it is learned apart and then left as it is.

search_ranked <- function(attempt, best, sites, folds, settings) {
  is_open <- all(
    allows_ranked(sites, folds[[1]], settings), !is.null(best$criteria),
    !is_out_of_time(settings$control)
  )
  if (!is_open) {
    return(best)
  }
  own <- do.call(attempt, c(list(NULL), ranked_form(folds[[1]])))
  lead <- if (!is.null(own$criteria)) score_gain(best$criteria, own$criteria)
  # Far behind, it has nothing to add. On many rows it must add more, and its
  # score is dearer.
  if (!isTRUE(lead > -log(if (length(folds) == 1) 1.1 else 1.5))) {
    return(best)
  }
  both <- attempt(blended(best, own, if (lead > 0) 2 / 3 else 1 / 3), steps = 0)
  if (length(folds) == 1) {
    return(if (earns_term(best, both)) both else best)
  }
  # The best of many owes some of its score to luck, so for classes the blend
  # wins a tie. For numbers it would cost the slopes their standard errors.
  winner(best, both, if (sites$is_classes) -richer_margin else 0)
}

# Up to three features are a place or a time, where the axes mean nothing.
allows_ranked <- function(sites, fold, settings) {
  leaves_form_open(settings) && max(fold$features$groups) > 3 &&
    ncol(sites$x) <= min(most_ranked_features, nrow(sites$x)) &&
    nrow(sites$x) >= least_rows_for_scales
}

ranked_form <- function(fold) {
  list(
    kernel = kernel_laplace(norm = "l1"), metric = "isotropic",
    transform = if (is.null(fold$features$warp)) "none" else "ranks",
    units = "ranked"
  )
}

# The bandwidths at parameters of 0. Each transformed feature counts alike.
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

# The candidate `best` with the term of the candidate `own`. At one noise, each
# keeps its `share` of the variance that it had alone.
blended <- function(best, own, share) {
  best$form$added <- c(list(ranked = own$form$kernel), best$form$added)
  best$form$ranked <- c(own$form, is_frozen = TRUE)
  best$states <- Map(function(state, own) {
    ridge <- state$parameters$ridge - log(1 - share)
    variance <- log(share) + ridge - own$parameters$ridge
    term <- list(parameters = c(list(variance = variance), own$parameters[-1]))
    state$parameters$ridge <- ridge
    replace(state, "added", list(c(list(ranked = term), state$added)))
  }, best$states, own$states)
  best
}
