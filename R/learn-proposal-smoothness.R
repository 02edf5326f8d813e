# From the Matern 3/2 to smoother kernels, and to a rougher one. Noise can hide
# roughness, so an average needs that one even where it loses.

smoothness_proposal_methods <- list(
  applies = function(best, search) is.null(search$settings$kernel),
  margin = function(best, search) 0,
  propose = function(best, search) {
    smooth <- attempt(best, search, kernel = kernel_matern(nu = 2.5))
    is_smoother <- wins(smooth, best)
    if (!is_smoother || most_members(best, search) > 2) {
      rough <- attempt(best, search, kernel = kernel_matern(nu = 0.5))
    }
    if (!is_smoother) {
      return(rough)
    }
    winner(smooth, attempt(smooth, search, kernel = kernel_gaussian()))
  }
)
