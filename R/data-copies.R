# Rows that are equal.

# A label for each row of a numeric matrix, equal for identical rows. Labels
# count up from 1 in the order of first appearance.
copy_groups <- function(x) {
  n <- NROW(x)
  if (!is.matrix(x)) x <- matrix(x)
  first <- rep(1L, n)
  # Only the rows that still have a twin are read further.
  open <- seq_len(n)
  split_by <- function(values) {
    key <- first[open] + as.double(n) * match(values, values)
    place <- match(key, key)
    first[open] <<- open[place]
    open <<- open[tabulate(place, length(open))[place] > 1]
  }
  for (k in seq_len(ncol(x))) {
    if (!length(open)) break
    # Columns of dummies tell few rows apart, but a sum of them all tells most.
    if (k == 32) {
      total <- 0
      for (j in k:ncol(x)) total <- total + sin(j) * x[open, j]
      split_by(total)
    }
    split_by(x[open, k])
  }
  cumsum(first == seq_len(n))[first]
}
