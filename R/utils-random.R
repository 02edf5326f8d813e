# How the package takes R's random numbers.

# One draw from R's generator seeds all that C++ draws.
draw_seed <- function() sum(floor(stats::runif(2) * 2^26) * c(1, 2^26))

# Evaluates `expr`, and treats the seed as stats::simulate() does.
with_seed_attribute <- function(seed, expr) {
  global <- globalenv()
  if (is.null(global[[".Random.seed"]])) stats::runif(1)
  state <- before <- global[[".Random.seed"]]
  if (!is.null(seed)) {
    if (length(seed) != 1 || !is_whole(seed) || abs(seed) >= 2^31) {
      abort_argument("seed", "NULL or a whole number", seed)
    }
    on.exit(global[[".Random.seed"]] <- before)
    set.seed(plain_numbers(seed))
    state <- structure(seed, kind = as.list(RNGkind()))
  }
  structure(expr, seed = state)
}

# For fixed draws that must owe nothing to data which a user simulated.
unlikely_seed <- 1743208619

# The numbers of up to `count` of n rows, in order: as if at random, but always
# the same. Even spacing could fall in step with a pattern of the rows.
scattered_rows <- function(n, count) {
  if (n <= count) {
    return(seq_len(n))
  }
  sort(c(with_seed_attribute(unlikely_seed, sample.int(n, count))))
}
