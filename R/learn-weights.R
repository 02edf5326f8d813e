# The weights of a `pool` of candidates in an average.

# A column for each candidate and a row for each held-out value, scaled so that
# the squares add up to a score.
held_out_errors <- function(pool, sites) {
  do.call(rbind, lapply(names(sites$judge), function(name) {
    set <- sites$judge[[name]]
    targets <- unlist(lapply(set$tasks, `[[`, "targets"))
    roots <- sqrt(error_shares(1 / sites$inverse_weights[targets]))
    y <- rows_of(sites$y, targets)
    errors <- vapply(pool, function(candidate) {
      c(roots * (do.call(rbind, candidate$predictions[[name]]) - y))
    }, c(y))
    errors <- matrix(errors, length(y))
    errors * sqrt(set$share / max(sum(errors[, 1]^2), 1e-300))
  }))
}

# Greedy stacking (Caruana and others, doi:10.1145/1015330.1015432), on many
# resamples. A longer stack would take in poor candidates by chance, and their
# wide intervals with them.
stacked_weights <- function(errors, size = 4, resamples = 40) {
  picks <- replicate(resamples, {
    products <- crossprod(errors * sqrt(stats::rexp(nrow(errors))))
    Reduce(function(picks, step) {
      with_stack <- rowSums(products[, picks, drop = FALSE])
      c(picks, which.min(2 * with_stack + diag(products)))
    }, seq_len(size), integer())
  })
  tabulate(picks, ncol(errors)) / length(picks)
}

# Few rows cannot tell how smooth a function is, and a stack seldom holds all
# that they leave open. So the best candidate of each smoothness also counts by
# the root of its held-out likelihood. The rough one's wide limits are the
# safest, and count twice.
smoothness_weights <- function(pool, errors) {
  nu <- vapply(pool, function(one) min(one$form$kernel[["nu"]], 2.5), 0)
  logs <- -nrow(errors) / 4 * log(pmax(colSums(errors^2), 1e-300))
  weights <- exp(logs - max(logs)) * (1 + (nu < 1))
  weights[logs < stats::ave(logs, nu, FUN = max)] <- 0
  weights / sum(weights)
}
