# The kernel of krr_fit(), which learns nothing.

plain_candidate <- function(rival, search) {
  kernel <- plain_kernel_of(given_kernel(rival$problem, search$settings))
  challenger_to(rival,
    kernel = kernel, form = list(kernel = kernel), count = 0, sigma = 0
  )
}

# At the best of a range of ridges, which a few of the sites pick.
plain_challenger <- function(best, search) {
  sites <- best$sites
  plain <- plain_candidate(best, search)
  n <- nrow(sites$x)
  ridges <- 10^c(lowest_power(n), -6, -4, -3, -2, -1.5, -1, -0.5, 0, 1)
  if (interpolates(sites$cells$response)) ridges <- ridges[1]
  model <- list(kernel = plain$kernel, x = sites$x, ridges = ridges)
  tasks <- sites$judge[[1]]$tasks[seq_len(if (n > 1000) 1 else 5)]
  found <- list()
  for (task in tasks) {
    task$targets <- utils::head(task$targets, 500)
    predictions <- local_predictions(model, sites, task, search)
    if (is.null(predictions)) {
      return(NULL)
    }
    found$targets <- c(found$targets, task$targets)
    found$means <- Map(rbind, found$means %||% list(NULL), predictions)
  }
  losses <- vapply(found$means, function(means) {
    prod(vapply(site_criteria(sites, found$targets, means), mean_loss, 0))
  }, double(1))
  plain$ridge <- ridges[which.min(losses)]
  plain <- recorded(plain, search, best)
  # The noise is unknown until the solve, but seldom far below the error.
  replace(plain, "sigma", 0.1 * plain$score)
}

plain_proposal_methods <- list(
  applies = function(best, search) {
    search$settings$metric %in% c("auto", "isotropic") &&
      search$settings$transform != "ranks"
  },
  margin = function(best, search) 0, propose = plain_challenger
)
