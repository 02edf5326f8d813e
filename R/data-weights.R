# What the weights of the rows say.

# A very heavy row is known very well, but is predicted no better than the
# others. So it may not set the scale of lambda, or decide a held-out error.
# These weights are cut off at sqrt(n) times the mean of what is left, so an
# error that they weigh rests on at least sqrt(n) rows.
capped_weights <- function(w) {
  n <- length(w)
  if (!isTRUE(max(w) > sqrt(n) * mean(w))) {
    return(w)
  }
  sorted <- sort(w, decreasing = TRUE)
  cut <- seq_len(ceiling(sqrt(n)) - 1)
  caps <- rev(cumsum(rev(sorted)))[cut + 1] / (sqrt(n) - cut)
  cap <- caps[caps >= sorted[cut + 1]][1]
  if (isTRUE(cap > 0)) pmin(w, cap) else w
}

# The cap is on the weight of one observation, of which a row has its `counts`.
error_shares <- function(w, counts = 1) {
  w <- capped_weights(w / max(w) / counts) * counts
  w / sum(w)
}

# Products such as a proportion times its trials are whole only to rounding.
# Beyond 1e15, every number is whole.
are_counts <- function(w) {
  all(abs(w - round(w)) <= 1e-9 * w | w == 0) && max(w) < 1e15
}

# How often each row occurs, if the weights are counts or shares of counts; and
# else NULL.
weights_as_counts <- function(w) {
  if (are_counts(w)) {
    return(round(w))
  }
  w <- w / min(w)
  some <- utils::head(w, 100)
  times <- Find(function(k) are_counts(k * some), 1:100)
  if (length(times) && are_counts(times * w)) round(times * w)
}

# The mean and the standard deviation of the values, each repeated by its
# `counts`. A few huge counts may not shrink the latter to nothing.
counted_moments <- function(values, counts = NULL) {
  spread <- safe_sd(values)
  if (is.null(counts)) {
    return(c(mean.default(values), spread))
  }
  centre <- sum(counts / sum(counts) * values)
  variance <- sum(counts * ((values - centre) / spread)^2) / (sum(counts) - 1)
  c(centre, spread * max(sqrt(variance), 0.1))
}

check_weights <- function(weights) {
  if (!is.numeric(weights) || NCOL(weights) != 1) {
    abort_argument("weights", "a numeric vector", weights)
  }
  weights <- check_finite(as.double(plain_numbers(weights)), "weights")
  if (any(weights < 0)) {
    abort(
      "argument", "`weights` must not be negative, but weight ",
      which(weights < 0)[1], " is ", format(weights[weights < 0][1]), "."
    )
  }
  if (all(weights == 0)) abort("argument", "`weights` must not all be zero.")
  weights
}
