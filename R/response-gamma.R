# Positive numbers whose standard deviation is in proportion to their mean.

gamma_response_methods <- list(
  parent = "quasi", law = function(response) gamma_law,
  # Its `aic` reads the means, and so lacks the deviance over the dispersion.
  penalised_likelihood = function(posterior, state, fit) {
    profiled_by_aic(posterior, state, fit) - sum(posterior$w) / 2
  }
)
