# A step's weights are the expected curvature. Where the real one differs, as
# for a link that is not canonical, plain steps converge slowly. But eta is
# linear in alpha, so the best mix of the last few steps costs no product with
# K. This is Anderson's acceleration.

# A state at least as good as `moved`, which keeps its last few `moves`.
with_earlier_steps <- function(obs, lambda, state, moved, rounding) {
  move_to <- function(to) moved_state(to, state[names(moved)], -1)
  moves <- c(list(move_to(moved)), state[["moves"]])
  along <- lapply(stats::setNames(nm = names(moved)), function(name) {
    matrix(unlist(lapply(moves, `[[`, name)), ncol = length(moves))
  })
  shares <- best_shares(obs, lambda, moved, along)
  mixed <- moved_state(moved, lapply(along, function(x) drop(x %*% shares)))
  loss <- penalised_deviance(obs, lambda, mixed) -
    penalised_deviance(obs, lambda, moved)
  if (isTRUE(loss <= rounding)) moved <- mixed
  moves[[1]] <- move_to(moved)
  c(moved, list(moves = utils::head(moves, 4)))
}

# The mix of the columns of `along` that, to first order, leaves the least
# gradient. The objective itself is blind to the part of alpha that K ignores.
best_shares <- function(obs, lambda, state, along) {
  at <- function(shift) suppressWarnings(linearise(obs, state$eta + shift))
  h <- 1e-5 * link_units(obs$response)$eta
  curvature <- (at(-h)$gradient - at(h)$gradient) / (2 * h)
  local <- at(0)
  images <- (curvature * along$eta + lambda * along$alpha) / sqrt(local$weights)
  left <- (local$gradient - lambda * state$alpha) / sqrt(local$weights)
  if (!all(is.finite(images), is.finite(left))) {
    return(double(ncol(images)))
  }
  # Nearly equal or tiny moves would magnify their rounding.
  shares <- qr.coef(qr(images, tol = 1e-3), left)
  shares[is.na(shares)] <- 0
  shares * (max(abs(shares)) < 20)
}
