# Copied rows. A copy predicts its twin, so the two are held out together.

# Which rows tie in their `sites` and responses: the labels of their `cells`,
# how many observations each cell `counts` (NULL if the weights do not say), and
# whether those `are_copies`. Honest replicates of a rounded or discrete
# response tie too, and holding out the ties would leave only the rows that
# disagree. So they are no copies where chance explains them.
row_ties <- function(sites, y, w = rep(1, NROW(y))) {
  x <- as.matrix(sites)
  sites <- copy_groups(x)
  if (max(sites) == length(sites) && !any(w != 1 & are_counts(w))) {
    return(list(cells = sites, are_copies = TRUE))
  }
  values <- copy_groups(y)
  cells <- copy_groups(cbind(sites, values))
  counts <- tied_counts(w, sites, cells)
  first <- !duplicated(cells)
  table <- list(
    x = x[!duplicated(sites), , drop = FALSE], sites = sites[first],
    values = values[first],
    counts = as.vector(rowsum(counts %||% rep(1, length(w)), cells))
  )
  # A few classes, and hardly any ties.
  is_rare <- max(values) <= 10 && sum(first) >= 0.99 * sum(table$counts)
  list(
    cells = cells, counts = if (!is.null(counts)) table$counts,
    are_copies = !is_rare &&
      (replicates_agree(table) || ties_exceed_chance(table))
  )
}

# The rows of a table are sums of many observations, whatever their unit. Other
# weights are counts only if they are whole.
tied_counts <- function(w, sites, cells) {
  if (!anyDuplicated(cells) && mean(tabulate(sites)[sites] > 1) > 0.5) {
    weights_as_counts(w) %||% round(100 * w / min(w))
  } else if (are_counts(w)) {
    round(w)
  }
}

# The problem, with how many observations each used row stands for, as its
# `frequencies`, if it is a table of counts. Other weights are precisions.
with_frequencies <- function(problem) {
  problem$frequencies <- NULL
  if (any(used_rows(problem, all_weights(problem)) != 1)) {
    obs <- new_observations(problem)
    sites <- row_sites(obs, problem$kernel)
    ties <- row_ties(sites, whole_responses(obs), obs$w)
    if (!ties$are_copies && !is.null(ties$counts)) {
      problem$frequencies <- obs$w * sum(ties$counts) / sum(obs$w)
    }
  }
  problem
}

# Labels as from copy_groups(), equal for the rows that are copies.
copy_labels <- function(obs, kernel) {
  # This model is for new rows that may be copies.
  ties <- if (!has_shared_noise(kernel)) {
    row_ties(row_sites(obs, kernel), whole_responses(obs), obs$w)
  }
  if (isTRUE(ties$are_copies)) ties$cells else seq_along(obs$w)
}

# The first row of each of the `groups`, with their summed weight.
without_copies <- function(obs, groups) {
  obs <- merged_rows(obs, groups)
  obs[setdiff(names(obs), cell_fields)]
}

# In these two, the `table` has the features `x` of each site, and for each cell
# its label among the `sites` and the `values`, and its `counts`.

# Do rows with the same features differ ten times less often than others do?
replicates_agree <- function(table) {
  pairs <- function(counts) sum(choose(counts, 2))
  sizes <- as.vector(rowsum(table$counts, table$sites))
  chance <- (pairs(rowsum(table$counts, table$values)) - pairs(table$counts)) /
    max(1, pairs(sum(sizes)) - pairs(sizes))
  is_mixed <- tabulate(table$sites) > 1
  !any(is_mixed) || mean(is_mixed[sizes > 1]) <= (1 - chance) / 10
}

# Does a row tie with its replicates four times as often as with the rows that
# come next to them in sorted order?
ties_exceed_chance <- function(table) {
  sites <- table$sites
  counts <- table$counts
  sizes <- as.vector(rowsum(counts, sites))
  if (length(sizes) == 1) {
    return(FALSE)
  }
  sorted <- do.call(order, unname(asplit(table$x, 2)))
  beside <- c(sorted[-1], sorted[length(sorted) - 1])[order(sorted)][sites]
  key <- function(site) site + as.double(length(sizes)) * table$values
  chance <- counts[match(key(beside), key(sites))] / sizes[beside]
  ties <- (counts - 1) / (sizes[sites] - 1)
  over_repeated <- function(shares) {
    sum((counts * shares)[sizes[sites] > 1], na.rm = TRUE)
  }
  over_repeated(ties) > 4 * over_repeated(chance) + 2
}
