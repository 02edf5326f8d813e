# From the Matern 3/2 to smoother kernels or, if the first step loses, to a
# rougher one.

smoothness_proposal_methods <- list(
  applies = function(best, search) is.null(search$settings$kernel),
  margin = function(best, search) 0,
  propose = function(best, search) {
    smooth <- attempt(best, search, kernel = kernel_matern(nu = 2.5))
    if (!wins(smooth, best)) {
      return(attempt(best, search, kernel = kernel_matern(nu = 0.5)))
    }
    winner(smooth, attempt(smooth, search, kernel = kernel_gaussian()))
  }
)
