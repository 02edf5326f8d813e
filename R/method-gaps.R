# Correlated responses may share a part of their noise. Where a row has some of
# them, those then tell of the noise of the others, and predict() uses that.

# `at`, from locate(), with the `twins` of its points: the row that each one is,
# if that lacks this response. They may be the fit's `own` rows. A new point has
# to equal just one row.
with_filled_gaps <- function(at, fit, are_own, control) {
  if (at$posterior$own_share == 1 || !is.null(at[["divide"]])) {
    return(at)
  }
  used <- fit$joint[[1]]$used
  twins <- if (are_own) {
    replace(cumsum(used), !used, NA)[predicted_rows(fit)]
  } else {
    equal_rows(at$points, fit, used)
  }
  twins[fit$used[used][twins] %in% TRUE] <- NA
  at$points$twins <- twins
  rows <- which(!is.na(twins))
  at$scores[rows, ] <- posterior_mean(
    at$posterior, subset_rows(at$points, rows), control
  )
  at
}

equal_rows <- function(points, fit, used) {
  # A point with a new level has a feature that no row has.
  x <- matrix(0, sum(used), ncol(points$x))
  places <- seq_len(ncol(x))
  if (ncol(x) > ncol(fit$x)) {
    places <- match(colnames(fit$x), colnames(points$x))
  }
  x[, places] <- fit$joint_x
  design <- rows_of(fit$design, used)
  labels <- copy_groups(rbind(cbind(x, design), cbind(points$x, points$design)))
  own <- labels[seq_len(nrow(x))]
  match(labels[-seq_len(nrow(x))], replace(own, tabulate(own)[own] > 1, 0))
}
