# The restricted likelihood of observations under a sum, and its slopes. With
# A = K + 1 / w and P its inverse without the linear terms, minus twice its
# logarithm, the `loss`, changes by trace(P dK) - y' P dK P y / sigma^2. Its
# curvature is the average information, which takes no trace.

# As descent() takes it. `obs` are as for evaluation().
restricted_likelihood <- function(obs, space, control) {
  last <- NULL
  list(
    bounds = space$bounds, is_exact = is_exact_likelihood(obs),
    slopes = function(values, probes) {
      # A sparse evaluation of the loss serves the slopes too.
      is_known <- identical(values, last$values) && !is.null(obs[["effects"]])
      checked_slopes(obs, space$at(values), control, probes, function(probes) {
        reml_slopes(obs, space, values, control, probes, if (is_known) last)
      })
    },
    loss = function(values) {
      found <- evaluation(obs, space$at(values), control, FALSE)
      last <<- c(found, list(values = values))
      last$loss
    }
  )
}

# The `loss` at these values, its `gradient` and its `curvature`; each
# response's part of that gradient, as `gradients`; and the `information` in the
# values and in the logarithms of the noise's `variances`. Their evaluation()
# may be `found` already.
reml_slopes <- function(obs, space, values, control, probes, found = NULL) {
  if (is_out_of_time(control)) {
    return(NULL)
  }
  found <- found %||% evaluation(obs, space$at(values), control, TRUE, probes)
  images <- if (length(found$alpha) && !anyNA(found$alpha)) {
    derivative_images(found, space, values, control)
  }
  if (is.null(images)) {
    return(NULL)
  }
  responses <- ncol(obs$y)
  traces <- responses * images[-seq_along(obs$y), , drop = FALSE]
  variances <- rep(1, responses)
  if (obs$has_dispersion) {
    variances <- pmax(colSums(obs$y * found$alpha), 1e-300) / degrees_left(obs)
  }
  curvature <- 0
  shares <- matrix(0, length(values), responses)
  for (k in seq_len(responses)) {
    u <- rows_of(images, which(col(obs$y) == k))
    shares[, k] <- crossprod(u, found$alpha[, k]) / variances[k]
    curvature <- curvature + crossprod(u, found$project(u)) / variances[k]
  }
  information <- curvature <- (curvature + t(curvature)) / 2
  if (obs$has_dispersion) {
    own <- diag(degrees_left(obs), responses)
    information <- rbind(cbind(curvature, shares), cbind(t(shares), own))
    curvature <- curvature - tcrossprod(shares) / degrees_left(obs)
  }
  gradient <- colMeans(traces) - rowSums(shares)
  list(
    loss = found$loss, gradient = gradient,
    gradients = colMeans(traces) / responses - shares,
    probe_share = probe_share(traces, gradient, diag(curvature)),
    curvature = curvature, information = information / 2, variances = variances
  )
}
