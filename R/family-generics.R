# A response says how the model's scores give the data. It is a family object of
# the package stats, with its `kind`, the `labels` of its columns, and what a
# fit holds for that kind. Numbers and classes have the Gaussian family.

# From a problem or a fit.
new_response <- function(training) {
  y <- training[["y"]]
  family <- training[["family"]] %||% stats::gaussian()
  kind <- family_kind(family)
  if (is.factor(y) && kind == "gaussian") kind <- "classes"
  is_pair <- kind == "classes" && nlevels(y) == 2
  own <- list(
    kind = kind, classes = levels(y),
    labels = if (!is_pair) levels(y) %||% colnames(y),
    calibration = training[["calibration"]], failure = training[["failure"]],
    traits = training[["traits"]], sigma = training[["sigma"]],
    fitted_dispersion = training[["lambda"]] * training[["signal_sd"]]^2
  )
  replace(family, names(own), own)
}

response_method <- function(response, name) {
  method_of("response", response$kind, name)
}

# Is it fitted by one solve, with a variance of the noise to estimate?
is_least_squares <- function(response) {
  response_method(response, "is_least_squares")
}

# NA if the residuals of a fit are to estimate it.
known_dispersion <- function(response) {
  response_method(response, "dispersion")(response)
}

interpolates <- function(response) identical(response[["sigma"]], 0)

estimates_noise <- function(response) {
  is.na(known_dispersion(response)) || length(open_parameters(response)) > 0
}

has_classes <- function(response) length(response$classes) > 0

# The stored `y` as a numeric matrix.
response_targets <- function(response, y) {
  response_method(response, "targets")(y)
}

inverse_link <- function(response, scores) {
  response_method(response, "inverse_link")(response, scores)
}

response_errors <- function(obs, scores) {
  response_method(obs$response, "errors")(obs, scores)
}

# The derivative of inverse_link().
link_slope <- function(response, scores) {
  response_method(response, "slope")(response, scores)
}

family_slope <- function(response, scores) {
  is_finite <- is.finite(scores)
  if (any(is_finite)) {
    scores[is_finite] <- suppressWarnings(response$mu.eta(scores[is_finite]))
  }
  replace(scores, is.infinite(scores) & !is_finite, 0)
}

# Each row's part of the deviance at the scores `eta`.
row_deviances <- function(obs, eta, w = obs$w) {
  response_method(obs$response, "deviances")(obs, eta, w)
}

# The rows' working weights without the kernel, which set the scale of lambda.
null_weights <- function(obs, ...) {
  response_method(obs$response, "null_weights")(obs, ...)
}

# The method that gives what a user's `type` asks for.
check_prediction_type <- function(type, response) {
  shared <- c(
    raw = "raw", link = "raw", terms = "terms", quantile = "quantile",
    cdf = "cdf"
  )
  types <- c("response", "class", "prob", names(shared))
  type <- check_choice(type, "type", types)
  own <- c(response_method(response, "types"), shared)
  if (!type %in% names(own)) {
    abort(
      "argument", "`type = ", quoted(type), "` needs a factor response",
      if ("mean" %in% own) " and no `family`; \"response\" gives the mean", "."
    )
  }
  own[[type]]
}

scores_as <- function(response, scores, type) {
  response_method(response, type)(response, scores)
}

is_coupled <- function(response) response_method(response, "is_coupled")

has_order <- function(response) response_method(response, "has_order")

# Are its classes fitted by their likelihood, and not as codes?
has_class_family <- function(response) {
  has_classes(response) && !is_least_squares(response)
}

has_heavy_tails <- function(response) {
  response_method(response, "has_heavy_tails")
}
