# Positive numbers whose standard deviation is in proportion to their mean.

gamma_response_methods <- list(
  parent = "quasi", law = function(response) gamma_law,
  counts_dispersion = has_open_dispersion,
  penalised_likelihood = function(posterior, state, fit) {
    profiled_by_aic(posterior, state, sum(posterior$w), 0)
  }
)
