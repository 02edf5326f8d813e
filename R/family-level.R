# Where the noise merely adds to the mean, a fit to responses far from zero
# would spend its digits on their level. So it works on what that level leaves.

is_additive <- function(family) {
  family$link == "identity" &&
    isTRUE(suppressWarnings(family$variance(-1) == family$variance(2)))
}

# Is the working response the response itself, with the same weights at any fit?
has_quadratic_loss <- function(response) {
  is_least_squares(response) ||
    is_additive(response) && !length(family_parameters(response))
}

# The observations less their `level`, which the intercept is to get back.
without_level <- function(obs) {
  obs$level <- 0
  if (obs$has_intercept && is_additive(obs$response)) {
    obs$level <- stats::median(obs$y - obs$offset)
    obs$y <- obs$y - obs$level
  }
  obs
}

# The `linear` estimates for such observations, for the responses as they were.
with_level <- function(linear, obs) {
  if (obs$has_intercept) {
    linear$coefficients[1, ] <- linear$coefficients[1, ] + obs$level
  }
  linear
}
