# Under heavy tails, rows far from a start count for almost nothing, and no step
# leads back to them. That is right for a lone outlier, but not for a group or a
# peak. So far rows that bear each other out are restored: the next start passes
# through them, and the steps from there decide.

# The residuals in units of their scale.
noise_units <- function(obs, eta) {
  sqrt(obs$own_w) * (obs$y[, 1] - eta) / link_units(obs$response)$eta
}

far_residual <- 4

# `eta`, but the response itself in the far rows that `are_borne_out(far)`. That
# has the `sign` of each residual, or 0 if it is not far; the logarithm of its
# `size`; and the `least` number of them that would not meet by chance.
restored_eta <- function(obs, eta, are_borne_out) {
  if (!has_heavy_tails(obs$response)) {
    return(eta)
  }
  z <- noise_units(obs, eta)
  is_far <- abs(z) > far_residual
  if (anyNA(z) || sum(is_far) < 3) {
    return(eta)
  }
  share <- min(max(mean(is_far & z > 0), mean(is_far & z < 0)), 0.25)
  far <- list(
    sign = sign(z) * is_far, size = log(pmax(abs(z), 1)),
    least = max(3, ceiling(log(0.02 / length(z)) / log(share)))
  )
  rows <- which(is_far & are_borne_out(far))
  if (length(rows) < far$least) eta else replace(eta, rows, obs$y[rows, 1])
}

# As linearised_response(), at the `restored` eta. An outlier among the restored
# rows stays at the old `eta`, and must not hold them there.
restored_response <- function(obs, eta, restored, trend) {
  working <- linearised_response(obs, restored, trend)
  rows <- which(restored != eta)
  if (length(rows)) {
    most <- obs$w / max(noise_units(obs, eta)[rows]^2)
    is_far <- abs(noise_units(obs, restored)) > far_residual
    working$w[is_far] <- pmin(working$w, most)[is_far]
  }
  working
}

# Are most of these `rows` far from the fit `eta`?
dismisses <- function(obs, eta, rows) {
  length(rows) > 0 &&
    isTRUE(mean(abs(noise_units(obs, eta)[rows]) > far_residual) > 0.5)
}

# A row three times as far as its fellows is an outlier among them.
is_like_fellows <- function(size, fellows) size < fellows + log(3)

# By either test. The `solver` is from held_out_solver().
by_fellows <- function(obs, solver) {
  function(far) by_other_rows(solver, obs$w)(far) | by_neighbours(obs$x)(far)
}

# By the model: fitted to the signs, the other rows predict most of a row's own.
# Signs keep one gross error from outvoting the rest. The lambda is small, since
# a larger one would overlook a small group among other features. So outliers
# also pass where they merely meet, and shuffled signs show how often.
by_other_rows <- function(solver, w) {
  function(far) {
    shuffled <- with_seed_attribute(
      unlikely_seed, replicate(8, sample(far$sign))
    )
    y <- cbind(far$sign * far$size, far$sign, shuffled)
    found <- solver$solve(y, w, 0.01 * solver$unit)
    others <- y - found$alpha / found$precision
    passes <- (others * y > 0.55)[, -1] & !found$is_lone
    sum(passes[, 1]) >= far$least + 2 * sum(passes[, -1]) / ncol(shuffled) &
      passes[, 1] & is_like_fellows(far$size, others[, 1] / others[, 2])
  }
}

# By the features `x`, while the kernel may still be too wide for a peak: a row
# and its nearest neighbours are all far, to the same side.
by_neighbours <- function(x) {
  function(far) {
    rows <- which(far$sign != 0)
    near <- nearest_rows(x, rows_of(x, rows), far$least)
    at <- function(values) matrix(values[near], length(rows))
    fellows <- apply(at(far$size), 1, stats::median)
    is_peak <- rowSums(at(far$sign) != far$sign[rows]) == 0
    is_like <- is_like_fellows(at(far$size), fellows)
    seq_along(far$sign) %in% near[is_peak & is_like]
  }
}
