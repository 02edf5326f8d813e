# Rows that share all their levels enter a Gaussian likelihood only through
# their sums of squares and products. So a triangular factor of each such cell
# can take their place, and a step then costs as much however large the groups
# are.

# The observations of evaluation() as fewer rows, if that saves half of them.
compressed_rows <- function(obs) {
  design <- obs[["effects"]]$design
  if (is.null(design) || !is.null(obs[["points"]])) {
    return(obs)
  }
  places <- matrix(obs$effects$pattern$places, nrow(design))
  cells <- copy_groups(places[, !duplicated(obs$effects$terms), drop = FALSE])
  if (2 * max(cells) * ncol(design) > nrow(design)) {
    return(obs)
  }
  rows <- cell_triangles(
    sqrt(obs$w) * cbind(design, obs$y, obs$Q), cells, ncol(design)
  )
  firsts <- rep_len(which(!duplicated(cells)), nrow(rows))
  part <- rep(1:3, c(ncol(design), ncol(obs$y), ncol(obs$Q)))
  obs$effects$pattern$places <- c(places[firsts, ])
  obs$effects$design <- rows[, part == 1, drop = FALSE]
  c(obs[c("effects", "has_dispersion")], list(
    y = rows[, part == 2, drop = FALSE], Q = rows[, part == 3, drop = FALSE],
    w = rep(1, nrow(rows)), frequencies = observation_count(obs),
    plain = obs[["plain"]]
  ))
}

# By Gram and Schmidt's steps in all the cells at once, for the first `count`
# columns: each step gives a row a cell. The last rows hold what they all leave.
cell_triangles <- function(columns, cells, count) {
  rows <- NULL
  for (k in seq_len(count)) {
    sums <- unname(rowsum(columns[, 1] * columns, cells, reorder = FALSE))
    squares <- replace(sums[, 1], sums[, 1] == 0, Inf)
    zeros <- matrix(0, nrow(sums), k - 1)
    rows <- rbind(rows, cbind(zeros, sums / sqrt(squares)))
    shares <- rows_of(sums[, -1, drop = FALSE] / squares, cells)
    columns <- columns[, -1, drop = FALSE] - columns[, 1] * shares
  }
  left <- qr.R(qr(columns, tol = 0))
  rbind(rows, cbind(matrix(0, nrow(left), count), left))
}
