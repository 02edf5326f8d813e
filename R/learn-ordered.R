# An ordered factor without a family is learned both as plain classes and by
# krr_ordinal(). Their errors do not compare, but their likelihoods do.

# As learned_choice(), and says whether it `is_ordinal`. The order is kept
# unless plain classes are clearly better, since it gives quantiles and errors.
choice_of_order <- function(problem, settings, control) {
  plain <- learned_choice(problem, settings, control)
  if (!isTRUE(problem[["is_ordered"]]) || is_out_of_time(control)) {
    return(plain)
  }
  ordered <- as_ordinal(problem)
  ordinal <- c(learned_choice(ordered, settings, control), is_ordinal = TRUE)
  gains <- held_out_chances(problem, plain, control) -
    held_out_chances(ordered, ordinal, control)
  w <- used_rows(problem, all_weights(problem)) * is.finite(gains)
  gains[w == 0] <- 0
  gain <- stats::weighted.mean(gains, w)
  count <- observation_count(new_observations(problem))
  error <- sqrt(stats::weighted.mean((gains - gain)^2, w) / count)
  if (isTRUE(gain <= error)) ordinal else plain
}

as_ordinal <- function(problem) {
  thinned <- problem[["thinned"]]
  if (!is.null(thinned)) {
    return(problem_at_rows(as_ordinal(thinned$whole), thinned$rows))
  }
  problem <- read_response(problem, method_of("response", "ordinal", "family"))
  problem$design <- problem[["design"]] %||%
    intercept_design(NROW(problem$y), problem$has_intercept)
  problem
}

# The logarithm of the probability of each row's class, without that row.
held_out_chances <- function(problem, choice, control) {
  if (choice$recoded && !is_recoded(problem$blueprint)) {
    problem <- recoded(problem)
  }
  obs <- new_observations(problem)
  kernel <- problem_kernel(problem, choice$kernel)
  found <- hold_out(obs, kernel, choice$lambda, control)
  response <- found[["response"]] %||% obs$response
  response$calibration <- response_method(response, "calibrate")(
    obs, function() found
  )
  scores <- cbind(found[["held_out"]] %||% (obs$y - found$residuals))
  own <- cbind(seq_along(obs$w), used_rows(problem, problem$y))
  log(pmax(scores_as(response, scores, "prob")[own], 1e-6))
}
