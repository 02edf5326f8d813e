# The rule of thumb for a bandwidth.

# Between rows that differ, where each occurs as often as its `counts` say. It
# uses no random numbers, so that one call always poses one problem.
median_distance <- function(x, kernel = NULL, counts = NULL) {
  method <- if (is_manhattan(kernel)) "manhattan" else "euclidean"
  typical <- typical_rows(x, counts, 500)
  sample <- spread_levels(rows_of(x, typical$rows), kernel[["matched"]])
  if (nrow(sample) == 1) {
    return(1)
  }
  # An exact change of scale keeps the squares from overflowing.
  unit <- 2^ceiling(log2(max(abs(range(sample)), 1e-300)) - 1)
  distances <- if (method == "euclidean" && length(sample) > 5e5) {
    wide_distances(sample / unit)
  } else {
    c(stats::dist(sample / unit, method))
  }
  pairs <- outer(typical$counts, typical$counts)
  differ <- distances > 0
  if (!any(differ)) {
    return(1)
  }
  unit * counted_median(distances[differ], pairs[lower.tri(pairs)][differ])
}

# At most `size` distinct `rows`, with their `counts`: all, or else those among
# evenly spaced observations.
typical_rows <- function(x, counts, size) {
  ends <- cumsum(counts %||% rep(1, nrow(x)))
  total <- ends[nrow(x)]
  places <- round(seq(1, total, length.out = min(total, size)))
  rows <- findInterval(places - 1, ends) + 1
  sites <- copy_groups(rows_of(x, rows))
  if (anyDuplicated(sites)) {
    all <- copy_groups(x)
    if (max(all) <= size || max(sites) == 1) {
      counts <- c(rowsum(diff(c(0, ends)), all))
      whole <- list(rows = which(!duplicated(all)), counts = counts)
      return(lapply(whole, utils::head, size))
    }
  }
  list(rows = rows[!duplicated(sites)], counts = tabulate(sites))
}

counted_median <- function(values, counts) {
  if (all(counts == 1)) {
    return(stats::median(values))
  }
  sorted <- order(values)
  ends <- cumsum(counts[sorted])
  half <- ends[length(ends)] / 2
  mean(values[sorted[1 + c(sum(ends < half), sum(ends <= half))]])
}

# As dist(), from inner products, since that takes seconds on thousands of
# columns.
wide_distances <- function(x) {
  x <- shift_columns(x, -apply(x, 2, stats::median))
  products <- kernel_cross(kernel_linear(), x, x)
  squares <- outer(diag(products), diag(products), `+`) - 2 * products
  sqrt(pmax(squares[lower.tri(squares)], 0))
}
