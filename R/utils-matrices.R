# Small sums and shapes of matrices.

# Consecutive indices from 1 to n, in groups of `size`.
chunks <- function(n, size) {
  size <- max(1, floor(size))
  lapply(seq_len(ceiling(n / size)), function(k) {
    ((k - 1) * size + 1):min(n, k * size)
  })
}

evenly_spaced <- function(n, count) {
  as.integer(round(seq(1, n, length.out = min(n, count))))
}

# Without a copy, if they are all the rows of a table.
rows_of <- function(values, rows) {
  if (is_vector_shaped(values)) {
    return(values[rows])
  }
  is_all <- identical(rows, seq_len(nrow(values)))
  if (is_all) values else values[rows, , drop = FALSE]
}

# Exact for a constant column, which then leaves nothing to solve.
weighted_means <- function(targets, weights) {
  first <- targets[1, ]
  shares <- weights / max(weights)
  first + colSums(shift_columns(targets, -first) * shares) / sum(shares)
}

# Dividing by these keeps squares from overflowing.
column_sizes <- function(matrix) {
  sizes <- apply(abs(matrix), 2, max)
  replace(sizes, sizes == 0, 1)
}

column_spreads <- function(x) {
  spreads <- vapply(seq_len(ncol(x)), function(k) {
    safe_sd(x[is.finite(x[, k]), k])
  }, double(1))
  replace(spreads, is.na(spreads) | spreads == 0, 1)
}

safe_sd <- function(values) {
  unit <- 2^floor(log2(max(abs(values))))
  unit * stats::sd(values / unit)
}

shift_columns <- function(matrix, shifts) {
  matrix + rep(unname(shifts), each = nrow(matrix))
}

scale_columns <- function(matrix, factors) {
  matrix * rep(unname(factors), each = nrow(matrix))
}

# A plain vector for one response; a matrix with these column names for more.
drop_single <- function(values, names = colnames(values)) {
  if (ncol(values) == 1) {
    return(as.vector(values))
  }
  dimnames(values) <- if (!is.null(names)) list(NULL, names)
  values
}

centred_rows <- function(values) values - rowMeans(values)

# The columns times each column of the `loadings` in turn.
by_class <- function(columns, loadings) {
  each <- rep(seq_len(ncol(loadings)), each = ncol(columns))
  matrix(columns, nrow(columns), length(each)) * loadings[, each, drop = FALSE]
}

# Zero if there is none, as before a solver's first step.
small_inverse <- function(G) {
  tryCatch(solve(G, tol = 0), error = function(error) 0 * G)
}

# Q = design %*% map. As in lm(), a column that depends on earlier ones is left
# out; `null` holds the combinations of columns that vanish.
linear_basis <- function(design, w) {
  factors <- qr(design * sqrt(w / mean(w)), tol = 1e-7)
  kept <- factors$pivot[seq_len(factors$rank)]
  aliased <- setdiff(factors$pivot, kept)
  map <- matrix(0, ncol(design), length(kept))
  if (length(kept)) {
    map[kept, ] <- backsolve(factors$qr, diag(length(kept)), length(kept))
  }
  Q <- design %*% map
  null <- -map %*% crossprod(Q, design[, aliased, drop = FALSE] * w / mean(w))
  null[aliased, ] <- diag(length(aliased))
  sizes <- colMeans(abs(design))
  list(Q = Q, map = map, aliased = aliased, null = null, sizes = sizes)
}

# A factor of a covariance that leaves out variances below `negligible`.
psd_factor <- function(covariance, negligible) {
  if (max(diag(covariance)) <= negligible) {
    return(0 * covariance[, 1, drop = FALSE])
  }
  # The warning only says that the rank is not full.
  root <- suppressWarnings(chol(covariance, pivot = TRUE, tol = negligible))
  t(root[seq_len(attr(root, "rank")), order(attr(root, "pivot")), drop = FALSE])
}

# The same, with each variance to its own precision.
scaled_factor <- function(covariance) {
  sd <- sqrt(pmax(diag(covariance), 1e-300))
  sd * psd_factor(covariance / outer(sd, sd), 1e-15)
}

# Of a list of arrays, entry by entry.
weighted_sum <- function(items, weights) Reduce(`+`, Map(`*`, items, weights))

# Likewise, though the squares would overflow. It has the shape of the first.
root_sum_squares <- function(items, weights = 1) {
  size <- pmax(do.call(pmax, lapply(items, abs)), 1e-300)
  squares <- lapply(items, function(item) (c(item) / size)^2)
  size * sqrt(weighted_sum(squares, weights))
}

root_mean_square <- function(values) {
  size <- max(abs(values), 1e-300)
  size * sqrt(mean((values / size)^2))
}

# The matrices along the diagonal of one.
direct_sum <- function(blocks) {
  if (length(blocks) == 1) {
    return(blocks[[1]])
  }
  owners <- lapply(list(nrow, ncol), function(size) {
    rep(seq_along(blocks), vapply(blocks, size, 0))
  })
  whole <- matrix(0, length(owners[[1]]), length(owners[[2]]))
  for (k in seq_along(blocks)) {
    whole[owners[[1]] == k, owners[[2]] == k] <- blocks[[k]]
  }
  whole
}
