# A family's kernel is first learned on a working response that knows nothing of
# that kernel. Here the learning goes on with Gaussian stand-ins for the rows'
# likelihoods that fit where the posterior lies, as in expectation propagation
# (Minka, arXiv:1301.2294). Their held-out error follows the held-out deviance.

# The `best`, on sites whose responses are the stand-ins at its own fit. The
# ridge of its search is near enough to the family's own lambda.
on_stand_ins <- function(best, search) {
  best <- settled(best, search)
  cells <- best$sites$cells
  lambda <- candidate_lambda(best)
  fit <- held_out_fit(best, cells, lambda, search$control)
  stand_ins <- if (!anyNA(fit$variance)) cell_stand_ins(cells, fit)
  sites <- with_responses(best$sites, stand_ins, cells$has_intercept)
  if (is.null(sites)) {
    return(with_judge(best, NULL))
  }
  # Any response but a single event may vary more than its family says.
  if (all(cells$y %in% 0:1, cells$w == cells$counts)) {
    # Of two classes, each score is half the log odds.
    noise <- known_dispersion(fit$response) / ncol(cells$y)
    sites <- with_known_noise(sites, noise)
  }
  sites$judge <- judge_of(sites)
  names(sites$judge) <- paste(names(sites$judge), "by deviance")
  on_sites(best, sites, lambda / sites$weight)
}

# The folds' ridges move together, since each goes with its fold's bandwidths.
on_sites <- function(candidate, sites, ridge) {
  factor <- ridge * candidate$sites$weight / candidate_lambda(candidate)
  candidate[c("sites", "judge", "ridge")] <- list(sites, sites$judge, ridge)
  for (k in seq_along(candidate[["states"]])) {
    own <- factor * candidate$states[[k]]$ridge
    candidate$states[[k]]$ridge <- own
    candidate$states[[k]]$parameters$ridge <- log(own)
  }
  candidate
}

# Each observation of a cell has the same stand-in.
cell_stand_ins <- function(cells, fit) {
  cells$response <- fit$response %||% cells$response
  cells$w <- cells$w / cells$counts
  each <- response_method(cells$response, "matched")(cells, fit)
  list(y = each$y, w = each$w * cells$counts, counts = cells$counts)
}

# For each row, the Gaussian observation `y` of weight `w` that moves the
# held-out mean and variance of its eta as the row itself does.
moment_match <- function(obs, fit) {
  local <- linearise(obs, fit$eta)
  # In units of the dispersion.
  variance <- pmax(fit$variance / fit$lambda, 1e-12 / local$weights)
  held_out <- fit$held_out
  sd <- sqrt(fit$dispersion / (1 / variance + local$weights))
  nodes <- seq(-6, 6, by = 0.5)
  logs <- -vapply(nodes, function(node) {
    eta <- fit$eta + sd * node
    suppressWarnings(row_deviances(obs, eta)) + (eta - held_out)^2 / variance
  }, sd) / (2 * fit$dispersion)
  # Some links end within the posterior.
  if (!all(is.finite(logs))) {
    return(linearised_response(obs, fit$eta, fit$trend))
  }
  masses <- exp(logs - logs[cbind(seq_along(sd), max.col(logs, "first"))])
  masses <- masses / rowSums(masses)
  shift <- drop(masses %*% nodes)
  spread <- pmax(drop(masses %*% nodes^2) - shift^2, 0.1) * sd^2
  # An outlier widens the posterior, which no positive weight would.
  w <- pmax(fit$dispersion / spread - 1 / variance, local$weights / 2)
  y <- held_out + (fit$eta + sd * shift - held_out) * (1 + 1 / (variance * w))
  list(y = cbind(y - obs$offset - fit$trend), w = w)
}

# The stand-ins of a fold's rows know a little of those held out, which flatters
# further learning. So it has to win as a richer form does.
deviance_proposal_methods <- list(
  needs_states = FALSE,
  applies = function(best, search) {
    !is_least_squares(new_response(best$problem)) &&
      !is.null(best$sites) && is.null(best$estimates)
  },
  holder = on_stand_ins,
  propose = function(best, search) {
    if (length(best$judge)) {
      from <- on_sites(search$learned, best$sites, best$ridge)
      attempt(from, search, loss = "deviance", steps = 40)
    }
  }
)
