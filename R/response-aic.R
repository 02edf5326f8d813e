# The log-likelihood less the penalty, from a family's `aic`. If that has a
# dispersion, it takes it from the deviance that it is given, and adds 2 for it.

# For any family; NA if it has no likelihood. As for glm(), only a `dispersion`
# of NA says that those 2 are for a parameter.
penalised_by_aic <- function(posterior, state, fit) {
  response <- posterior$response
  if (!is.function(response[["aic"]])) {
    return(NA_real_)
  }
  y <- posterior$y[, 1]
  w <- posterior$w
  mu <- response$linkinv(state$eta)
  aic <- function(mu, deviance) response$aic(y, 1 + 0 * y, mu, w, deviance)
  deviance <- function(mu) sum(response$dev.resids(y, mu, w))
  has_dispersion <- !identical(aic(mu, sum(w)), aic(mu, 2 * sum(w)))
  penalty <- penalty_of(posterior, posterior$lambda, state)
  stated <- known_dispersion(response)
  if (is.na(stated)) {
    if (has_dispersion) penalty <- penalty / response$fitted_dispersion
    return(counts_dispersion(response) - (aic(mu, deviance(mu)) + penalty) / 2)
  }
  # A likelihood of that dispersion changes as the deviance over it does.
  gaps <- vapply(list(mu, (mu + y) / 2), function(mu) {
    aic(mu, stated * sum(w)) - deviance(mu) / stated
  }, double(1))
  if (!isTRUE(abs(diff(gaps)) < 1e-6 * (sum(w) + deviance(mu) / stated))) {
    return(NA_real_)
  }
  has_dispersion - (aic(mu, stated * sum(w)) + penalty / stated) / 2
}

# For the families of stats, whose dispersion is the deviance over a `count`.
# Here the penalty is part of that deviance. At the responses themselves, `aic`
# still has the `surplus` of a deviance that it assumes.
profiled_by_aic <- function(posterior, state, count, surplus) {
  y <- posterior$y[, 1]
  deviance <- 2 * penalised_deviance(posterior, posterior$lambda, state)
  dispersion <- known_dispersion(posterior$response)
  if (is.na(dispersion)) dispersion <- deviance / count
  if (dispersion <= 0) {
    return(Inf)
  }
  aic <- posterior$response$aic(y, 1, y, posterior$w, count * dispersion)
  1 - (aic - surplus + deviance / dispersion) / 2
}

# Is the dispersion a parameter of the likelihood?
counts_dispersion <- function(response) {
  response_method(response, "counts_dispersion")(response)
}

has_open_dispersion <- function(response) is.na(known_dispersion(response))
