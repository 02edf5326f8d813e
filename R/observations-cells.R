# Rows with equal features and responses form a cell. The same data give the
# same cells, whether they came as repeated rows, with counts as weights or as
# successes and failures; so whatever is chosen on held-out data starts here.
# Cells are observations with three more fields:
#   counts      how many observations of each are held out one at a time
#   of_rows     a cell of each row
#   first_rows  a row of each cell

held_out_cells <- function(obs, kernel) {
  if (!is.null(obs[["counts"]])) {
    return(replace(obs, "of_rows", list(seq_along(obs$w))))
  }
  sites <- row_sites(obs, kernel)
  if (!response_method(obs$response, "has_trials") ||
    !are_counts(obs$w * cbind(obs$y, 1))) {
    return(counted_cells(obs, kernel, sites))
  }
  if (is_scattered(obs, kernel, sites)) {
    return(merged_rows(obs, copy_groups(sites)))
  }
  # Each row becomes its failures, and its successes.
  w <- round(c(rbind(obs$w * (1 - obs$y[, 1]), obs$w * obs$y[, 1])))
  rows <- rep(seq_along(obs$w), each = 2)[w > 0]
  events <- subset_rows(obs, rows)
  events$y <- cbind(rep_len(0:1, length(w))[w > 0] + 0)
  events$w <- events$own_w <- w[w > 0]
  cells <- counted_cells(events, kernel, rows_of(sites, rows))
  cells$of_rows <- cells$of_rows[!duplicated(rows)]
  cells$first_rows <- rows[cells$first_rows]
  cells
}

# Equal for rows that the model cannot tell apart, but for their responses.
row_sites <- function(obs, kernel) {
  sites <- kernel_sites(kernel, obs$x)
  if (ncol(obs$design) || any(obs$offset != 0)) {
    sites <- cbind(sites, obs$design, obs$offset)
  }
  sites
}

counted_cells <- function(obs, kernel, sites) {
  ties <- row_ties(sites, whole_responses(obs), obs$w)
  # Noise that equal rows share is for new rows that may be copies.
  if (ties$are_copies && !has_shared_noise(kernel)) {
    merged_rows(obs, ties$cells)
  } else if (ties$are_copies || is.null(ties$counts)) {
    merged_rows(obs, seq_along(obs$w))
  } else {
    merged_rows(obs, ties$cells, ties$counts)
  }
}

# One row for each of the `groups`, with their summed weight and their mean
# response. The groups count up from 1 in the order of first appearance.
merged_rows <- function(obs, groups, counts = rep(1, max(groups))) {
  if (anyDuplicated(groups)) {
    cells <- subset_rows(obs, !duplicated(groups))
    cells$w <- as.vector(rowsum(obs$w, groups))
    cells$own_w <- cells$w / as.vector(rowsum(obs$w / obs$own_w, groups))
    cells$frequencies <- NULL
    gaps <- (obs$y - rows_of(cells$y, groups)) * (obs$w / cells$w[groups])
    cells$y <- cells$y + unname(rowsum(gaps, groups))
    obs <- cells
  }
  replace(obs, cell_fields, list(counts, groups, which(!duplicated(groups))))
}

cell_fields <- c("counts", "of_rows", "first_rows")

# Do trials come in batches along a feature of many values? A new batch then has
# a place of its own, and the trials of one batch may share more than its place
# explains. So they are held out together.
is_scattered <- function(obs, kernel, sites) {
  is_batched <- !has_shared_noise(kernel) &&
    sum(obs$w) >= 2 * max(copy_groups(sites))
  is_continuous <- function(k) length(unique(obs$x[, k])) >= least_batches
  numbers <- setdiff(seq_len(ncol(obs$x)), code_columns(kernel))
  is_batched && !is.null(Find(is_continuous, numbers))
}

# Deals the observations of each cell to `size` folds: the `first` as given, and
# the others at random. Returns the `cell`, `fold` and `count` of each part.
dealt_cells <- function(counts, first, size) {
  parts <- list(cell = seq_along(counts), fold = first, count = 0 * counts + 1)
  cells <- which(counts > 1)
  left <- counts[cells] - 1
  for (fold in seq_len(if (length(cells)) size else 0)) {
    dealt <- as.double(stats::rbinom(length(left), left, 1 / (size - fold + 1)))
    left <- left - dealt
    is_first <- first[cells] == fold
    parts$count[cells[is_first]] <- 1 + dealt[is_first]
    is_new <- dealt > 0 & !is_first
    parts <- Map(c, parts, list(
      cells[is_new], rep(fold, sum(is_new)), dealt[is_new]
    ))
  }
  parts
}

# With a family, a row is heavy by its working weight, as for a long exposure.
row_shares <- function(obs) {
  working <- null_weights(obs)
  share <- obs$w * error_shares(working, cell_counts(obs)) / working
  share / sum(share)
}

# A row of successes and failures is two cells, and has no one residual.
is_table_of_counts <- function(obs) {
  is_mixed <- response_method(obs$response, "has_trials") &&
    !all(obs$y %in% 0:1)
  !is.null(obs[["frequencies"]]) && !is_mixed
}
