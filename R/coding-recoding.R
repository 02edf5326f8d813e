# The usual coding can hide a feature. A few far values, such as a code for
# "missing", inflate its standard deviation and so squeeze all the others; and a
# geometry's coordinates share one scale, which flattens a height. The second
# coding scales without far values, and gives each coordinate its own scale.

is_recoded <- function(blueprint) isTRUE(blueprint[["recoded"]])

# FALSE for up to a quarter of the values, if they lie over six times as far
# from the median as any other, and double the standard deviation.
is_near <- function(values) {
  n <- length(values)
  distances <- abs(values - stats::median(values))
  sorted <- sort.int(distances, method = "quick")
  inside <- seq_len(n - 1)
  is_gap <- sorted[-1] > 6 * sorted[-n] & inside >= 0.75 * n &
    inside - sum(distances == 0) > n - inside
  is_kept <- distances <= c(sorted[which(is_gap)], Inf)[1]
  is_kept | !isTRUE(safe_sd(values) > 2 * safe_sd(values[is_kept]))
}
