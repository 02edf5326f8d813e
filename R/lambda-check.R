# Second opinions on the lambda that the leave-one-out error chose: the flat
# model, the likelihood and real refits. The choice stands unless one of them
# disagrees widely.

# `first` is the search's power of ten, and `grid` is from lambda_grid().
checked_power <- function(first, grid) {
  if (grid$is_late() || !is.finite(grid$score(first))) {
    return(first)
  }
  if (has_leakage(first, grid)) {
    return(max(first, -2, likeliest_power(grid$thinned(), fine_steps)))
  }
  # A centred kernel ties each row to the mean of the others, unlike a new row.
  if (isTRUE(grid$at(first)[["centring"]] > 3)) {
    return(max(first, likeliest_power(grid, fine_steps)))
  }
  likeliest <- likeliest_power(grid)
  first <- unless_missed(first, grid)
  if (is_safer(likeliest, first, grid)) {
    return(likeliest)
  }
  if (overstates_noise(first, likeliest, grid)) {
    return(likeliest_power(grid, fine_steps))
  }
  first
}

# Where replicates pin a strong signal down, all small lambdas predict alike,
# and the search keeps the largest. That takes the signal's variance for far
# less than it is, and counts the rest as noise. The likelihood tells them
# apart: a gain of 0.05 a row means that sigma is over 5% too large.
overstates_noise <- function(first, likeliest, grid) {
  if (likeliest >= first) {
    return(FALSE)
  }
  found <- lapply(c(likeliest, first), grid$at)
  gain <- found[[1]]$evidence - found[[2]]$evidence
  ratio <- found[[1]]$score / found[[2]]$score
  isTRUE(gain > max(10, 0.05 * sum(grid$counts))) &&
    isTRUE(ratio > 0.8 & ratio < 1.02)
}

fine_steps <- c(1, 0.5, 0.25)

# If the kernel and the response were both freed of some covariates, the other
# rows determine a held-out one, which fools the likelihood too. The residuals
# are then far smaller than the model expects, or than real refits give. Without
# a fifth of the rows, the rest are no longer tied.
has_leakage <- function(power, grid) {
  found <- grid$at(power)
  isTRUE(found[["calibration"]] < 0.3) &&
    isTRUE(grid$refitted(power)$score > max(2 * found$score, 0.02))
}

# Scores the flat model, and climbs from the likeliest value so far.
likeliest_power <- function(grid, steps = 1) {
  grid$at(grid$highest)
  if (length(grid$results()) == 1) grid$at(0)
  best <- function() {
    results <- grid$results()
    results[[order(-field_of(results, "evidence"))[1]]]$power
  }
  for (step in steps) {
    from <- Inf
    while (best() != from && !grid$is_late()) {
      from <- best()
      gaps <- (field_of(grid$results(), "power") - from) / step
      sides <- from + step * setdiff(c(-1, 1), sign(gaps[abs(gaps) <= 1]))
      lapply(sides[sides >= grid$lowest & sides <= grid$highest], grid$at)
    }
  }
  best()
}

# The search goes downhill, and may have stopped on a plateau. A family's error
# flatters a small lambda, so there only the larger ones count.
unless_missed <- function(first, grid) {
  powers <- field_of(grid$results(), "power")
  powers <- powers[grid$is_exact | powers >= first]
  scores <- vapply(powers, grid$score, double(1))
  is_missed <- min(scores) < 0.95 * grid$score(first)
  if (is_missed) powers[which.min(scores)] else first
}

# A much larger lambda that the likelihood favours is taken, unless real refits
# show that it is worse. A family's own error is no real refit, and so gets less
# benefit of the doubt.
is_safer <- function(power, first, grid) {
  # In powers of ten, in nats, and in squares of the held-out residuals.
  wide <- if (grid$is_exact) c(1.5, 2, 0.08) else c(0.75, 1, 0.02)
  found <- lapply(c(power, first), grid$at)
  moves <- sqrt(pmax(found[[1]]$losses, 0)) - sqrt(pmax(found[[2]]$losses, 0))
  gaps <- c(
    power - first, found[[1]]$evidence - found[[2]]$evidence,
    sum(grid$share * moves^2) / found[[2]]$score
  )
  if (!isTRUE(all(gaps >= wide))) {
    return(FALSE)
  }
  if (!grid$is_exact) found <- lapply(c(power, first), grid$refitted)
  losses <- lapply(found, `[[`, "losses")
  !is_clearly_worse(losses[[1]], losses[[2]], grid$share, grid$counts)
}

# By two standard errors of the mean difference.
is_clearly_worse <- function(losses, others, share, counts = 1) {
  gaps <- losses - others
  excess <- sum(share * gaps)
  error <- sqrt(sum((share * (gaps - excess))^2 / counts))
  isTRUE(excess == Inf || excess > 2 * error)
}

# `found`, with the losses of five refits that each leave out a fifth of the
# data. A weight near zero leaves a cell out, and still gives its prediction.
refitted_trial <- function(trial, found) {
  folds <- fifths(length(trial$share))
  parts <- with_seed_attribute(1, dealt_cells(trial$counts, folds, 5))
  least <- 1e-8 * min(trial$w) * min(1, 10^found$power)
  found$losses[] <- 0
  for (own in split(seq_along(parts$fold), parts$fold)) {
    cells <- parts$cell[own]
    out <- parts$count[own] / trial$counts[cells]
    w <- replace(trial$w, cells, pmax(trial$w[cells] * (1 - out), least))
    found$losses[cells] <- found$losses[cells] +
      out * trial$refit(found$lambda, w)[cells]
  }
  score <- sum(trial$share * found$losses)
  found$error <- found$error * score / found$score
  replace(found, "score", score)
}

# The `lambda`, or another if the second opinions overturn it; and the sets
# of responses that are `unlike` each other.
checked_lambda <- function(obs, kernel, lambda, control) {
  exact_rows <- small_system_rows
  cells <- held_out_cells(obs, kernel)
  trial <- held_out_trial(cells, kernel, control, exact_rows)
  grid <- lambda_grid(trial, exact_rows, control)
  first <- log10(lambda / trial$unit)
  power <- checked_power(first, grid)
  if (power < first + 0.75 && !overstates_noise(first, power, grid)) {
    power <- first
  }
  list(
    lambda = lambda * 10^(power - first), unlike = unlike_in_noise(grid, power)
  )
}
