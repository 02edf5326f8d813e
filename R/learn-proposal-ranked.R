# A term that sees the data as trees do: the L1 Laplace kernel on the ranks.
# With a wide bandwidth it is a sum of rough curves, one for each feature, and
# with a narrow one they interact. It errs in other places than the rest of the
# kernel, and most so if it is learned apart and then left as it is.

# The term alone, and then its blend with the `best`.
ranked_blend <- function(best, search) {
  own <- attempt(challenger_to(best), search,
    kernel = kernel_laplace(norm = "l1"), units = "ranked",
    transform = if (is.null(first_features(best)$warp)) "none" else "ranks"
  )
  lead <- comparison(best, own)$gain
  # A term that is far behind adds nothing to the blend. On many rows it has to
  # add more, and its score is dearer.
  if (isTRUE(lead > -log(if (length(best$states) == 1) 1.1 else 1.5))) {
    both <- blended(best, own, if (lead > 0) 2 / 3 else 1 / 3)
    attempt(both, search, steps = 0)
  }
}

# The candidate `best` with the term of the candidate `own`. At one noise, each
# keeps its `share` of the variance that it had alone.
blended <- function(best, own, share) {
  best$form$added <- c(list(ranked = own$form$kernel), best$form$added)
  best$form$ranked <- c(own$form, is_frozen = TRUE)
  best$states <- Map(function(state, own) {
    ridge <- state$parameters$ridge - log(1 - share)
    variance <- log(share) + ridge - own$parameters$ridge
    term <- list(parameters = c(list(variance = variance), own$parameters[-1]))
    state$parameters$ridge <- ridge
    replace(state, "added", list(c(list(ranked = term), state$added)))
  }, best$states, own$states)
  best
}

ranked_proposal_methods <- list(
  applies = function(best, search) {
    allows_ranked(best$sites, first_features(best), search$settings)
  },
  # The losses of classes hardly see small probabilities, where the blend gains,
  # so there it stays unless it is clearly worse. For numbers it would cost the
  # slopes their standard errors.
  margin = function(best, search) {
    if (length(best$states) == 1) {
      term_margin
    } else {
      -3 * term_margin * best$sites$is_classes
    }
  },
  propose = ranked_blend
)
