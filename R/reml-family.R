# The parameters of a sum under a family, and what their curvature says.

# From the maximum for a family's working response, which is `found`, to that of
# its marginal likelihood.
family_maximum <- function(found, obs, precision, control) {
  if (has_quadratic_loss(obs$response) || !ncol(found$obs$y)) {
    return(found)
  }
  obs$response <- found$fit$response
  start <- list(
    eta = found$fit$restored,
    coefficients = trend_coefficients(obs, found$fit$trend)
  )
  space <- found$space
  likelihood <- laplace_likelihood(obs, space, start, control)
  padded <- function(own) c(own, double(sum(likelihood$kinds != "kernel")))
  last <- descent(
    likelihood, padded(found$values), control,
    padded(precision * !space$is_variance)
  )
  found$values <- last$values[likelihood$kinds == "kernel"]
  found[c("kernel", "settled")] <- list(space$at(found$values), last$settled)
  if (is.null(last$slopes)) {
    return(found)
  }
  is_cheap <- !is.null(found$obs[["effects"]])
  curvature <- measured_curvature(
    likelihood, last, is_cheap | padded(space$is_effect) > 0
  )
  found$marginal <- marginal_estimates(likelihood, last, start, curvature, obs)
  found$slopes <- kernel_information(likelihood, last, curvature, obs, found)
  found
}

# What the `last` descent found beside the kernel: the `coefficients` on the
# unit_basis(), their `covariance`, its `excess` over what the weights at the
# mode give, and the family's open `parameters` with their relative `errors`.
marginal_estimates <- function(likelihood, last, start, curvature, obs) {
  is_linear <- likelihood$kinds == "linear"
  is_family <- likelihood$kinds == "family"
  covariance <- reml_covariance(list(information = curvature / 2))
  plain <- 2 * small_inverse(last$slopes$expected[is_linear, is_linear])
  own <- covariance[is_linear, is_linear, drop = FALSE]
  unit <- likelihood$unit
  response <- moved_family(obs, last$values[is_family])$response
  list(
    coefficients = start$coefficients + unit * last$values[is_linear],
    covariance = unit^2 * own, excess = unit^2 * (own - plain),
    parameters = family_parameters(response)[open_parameters(response)],
    errors = sqrt(diag(covariance)[is_family])
  )
}

# As reml_slopes() gives it, for the kernel's values and a free dispersion.
kernel_information <- function(likelihood, last, curvature, obs, found) {
  slopes <- last$slopes
  own <- which(likelihood$kinds == "kernel")
  if (is.na(known_dispersion(obs$response))) {
    shares <- replace(0 * last$values, own, slopes$shares[own])
    count <- observation_count(obs)
    curvature <- rbind(cbind(curvature, shares), c(shares, count))
    own <- c(own, nrow(curvature))
  }
  covariance <- reml_covariance(list(information = curvature / 2))
  list(
    information = small_inverse(covariance[own, own, drop = FALSE]),
    variances = slopes$dispersion / found$obs$sizes^2,
    probe_share = slopes$probe_share
  )
}
