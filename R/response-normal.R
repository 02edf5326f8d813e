# Gaussian noise of a stated variance, or around a mean that has another link
# than the identity.

normal_response_methods <- list(
  parent = "quasi", law = function(response) normal_law,
  counts_dispersion = has_open_dispersion,
  penalised_likelihood = function(posterior, state, fit) {
    profiled_by_aic(posterior, state, length(posterior$w), length(posterior$w))
  }
)
