# A family may have parameters that change the fit, such as a theta. It names
# those that are left to the data as `open`, and its kind has the methods
#   estimate(obs, fit)       the response with better values for them
#   log_densities(obs, eta)  of each row, once
#   frequencies(obs)         how often each row counts
#   with_parameters(response, values, errors)  the response with these
#   parameter_ranges(response)                 a column of limits for each
# That `fit` has its `penalty` and the coefficients `b`; and for each row `eta`,
# that without the row as `held_out`, the `variance` of the latter over the
# dispersion, and whether the row `is_lone`.

open_parameters <- function(response) response[["open"]]

# The values of all of them, open or given, by name.
family_parameters <- function(response) {
  unlist(response[names(response[["std.errors"]])])
}

# The problem with the parameters that hold_out() has `found`, if any.
with_estimated_family <- function(problem, found) {
  if (length(open_parameters(problem[["family"]])) && length(found)) {
    problem$family[] <- found$response[names(problem$family)]
  }
  problem
}

estimated_response <- function(obs, fit) {
  response_method(obs$response, "estimate")(obs, fit)
}

# The observations with these `steps` added to the logarithms of the open
# parameters, whose relative `errors` may be known.
moved_family <- function(obs, steps, errors = NA_real_) {
  response <- obs$response
  if (length(steps)) {
    values <- family_parameters(response)[open_parameters(response)]
    values <- unname(values * exp(steps))
    obs$response <- response_method(response, "with_parameters")(
      response, values, values * errors
    )
  }
  obs
}

# How far the logarithm of each open parameter may fall and rise.
parameter_ranges <- function(response) {
  open <- open_parameters(response)
  if (length(open)) {
    ranges <- response_method(response, "parameter_ranges")(response)
    values <- family_parameters(response)[open]
    unname(log(scale_columns(ranges[, open, drop = FALSE], 1 / values)))
  }
}

row_frequencies <- function(obs) {
  response_method(obs$response, "frequencies")(obs)
}

total_log_density <- function(obs, eta) {
  densities <- response_method(obs$response, "log_densities")(obs, eta)
  sum(row_frequencies(obs) * densities)
}

penalised_log_density <- function(obs, lambda, state) {
  total_log_density(obs, state$eta) -
    penalty_of(obs, lambda, state) / (2 * known_dispersion(obs$response))
}

warn_if_unsettled <- function(found) {
  if (isTRUE(found[["is_unsettled"]])) {
    warn(
      "not_converged", "The family's ",
      backticked(open_parameters(found$response)), " did not settle, and may ",
      "be poor. A larger `lambda` is easier."
    )
  }
}

# Such as "theta 2.1 (estimated)".
describe_parameter <- function(response, name) {
  paste0(
    name, " ", format(response[[name]], digits = 4),
    if (name %in% open_parameters(response)) " (estimated)"
  )
}

# For the `initialize` of a family, which glm() runs.
only_for_this_package <- function(name) {
  text <- paste0("`", name, "` works only in the fits of the package scrcd")
  as.expression(call("stop", text, call. = FALSE))
}

link_functions <- function(link) {
  c(list(link = link), stats::make.link(link)[
    c("linkfun", "linkinv", "mu.eta", "valideta")
  ])
}
