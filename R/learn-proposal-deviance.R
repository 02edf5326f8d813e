# A family's kernel is first learned on a working response that knows nothing of
# that kernel. Here the learning goes on with Gaussian stand-ins for the rows'
# likelihoods that fit where the posterior lies, as in expectation propagation
# (Minka, arXiv:1301.2294). Their held-out error follows the held-out deviance.

# The `choice` of choose_kernel(), or a better one from its `search`.
with_family_loss <- function(choice, problem, control) {
  search <- choice[["search"]]
  choice$search <- NULL
  obs <- new_observations(problem)
  if (is.null(search) || is_least_squares(obs$response) ||
    is_out_of_time(learning_control(control))) {
    return(choice)
  }
  kernel <- problem_kernel(problem, choice$kernel)
  cells <- held_out_cells(obs, kernel)
  fit <- hold_out(cells, kernel, NULL, learning_control(control))
  if (!is_out_of_time(learning_control(control))) {
    choice$held_out <- at_rows(fit, cells, obs)
  }
  stand_ins <- if (!anyNA(fit$variance)) cell_stand_ins(cells, fit)
  sites <- with_responses(search$sites, stand_ins, obs$has_intercept)
  if (is.null(sites)) {
    return(choice)
  }
  with_learning_clock(search$settings, control, function(settings) {
    relearned_choice(choice, search, sites, fit$lambda / sites$weight, settings)
  })
}

# Each observation of a cell has the same stand-in.
cell_stand_ins <- function(cells, fit) {
  cells[c("response", "w")] <- list(fit$response, cells$w / cells$counts)
  each <- response_method(cells$response, "matched")(cells, fit)
  list(y = each$y, w = each$w * cells$counts, counts = cells$counts)
}

relearned_choice <- function(choice, search, sites, ridge, settings) {
  folds <- search$folds
  start <- search$learned
  start$states <- lapply(start$states, function(state) {
    state$parameters$ridge <- log(ridge)
    replace(state, "ridge", ridge)
  })
  form <- replace(start$form, "loss", "leave-one-out")
  found <- advance_candidate(start, form, sites, folds, settings, 40)
  after <- score_states(sites, folds, found$states, settings$session)
  before <- if (is.null(search$plain)) {
    score_states(sites, folds, start$states, settings$session)
  } else {
    score_plain(sites, folds, search$plain, settings$session)
  }
  if (is.null(before) || is.null(after)) {
    return(choice)
  }
  choice$candidates <- with_deviance_row(choice$candidates, form, before, after)
  if (is_refined(before, after)) {
    choice$kernel <- final_kernel(found, sites, folds, settings)$kernel
    choice$held_out <- NULL
  }
  choice
}

# The stand-ins of a fold's rows know a little of those held out, which flatters
# further learning. So it has to win as a richer form does.
is_refined <- function(before, after) {
  gains_by(before, after, richer_margin)
}

with_deviance_row <- function(candidates, form, before, after) {
  form$loss <- "deviance"
  row <- candidate_table(list(list(id = 1, form = form)), list(id = 0))
  with_later_row(candidates, row, before, after, is_refined(before, after))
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
