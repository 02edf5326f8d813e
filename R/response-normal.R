# Gaussian noise around a mean that has another link than the identity.

normal_response_methods <- list(
  parent = "quasi", law = function(response) normal_law,
  penalised_likelihood = function(...) profiled_by_aic(...)
)
