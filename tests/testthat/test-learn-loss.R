# A learner on all rows of a frame with replicates, weights and two responses,
# at random parameters of a full metric with a learned transform.
small_learner <- function(kernel, loss, shares_variance = FALSE,
                          added = list(), matched = integer(),
                          known_noise = NULL) {
  x <- cbind(rnorm(40), rexp(40), runif(40))[c(1:40, 1:6), ]
  y <- cbind(sin(x[, 1]), x[, 2] * x[, 3]) + rnorm(92, sd = 0.2)
  problem <- problem_from_xy(
    x, y, runif(46, 0.5, 2), na.omit, NULL,
    new_model(kernel, TRUE, TRUE, NULL, NULL)
  )
  settings <- learning_settings(NULL, "auto", "auto")
  cells <- held_out_cells(new_observations(problem), kernel)
  sites <- coded_sites(learning_sites(cells, cells), problem, settings)
  sites$is_classes <- shares_variance
  sites$known_noise <- known_noise
  fold <- prepare_fold(list(rows = 1:40), sites, settings, 40)
  fold$features$x[, matched] <- sample(5, 40, TRUE)
  fold$features$matched <- matched
  fold$features$warp <- lapply(fold$features$warp, `[`, setdiff(1:3, matched))
  form <- list(
    kernel = kernel, metric = "full", transform = "learned", thinning = "fine",
    loss = loss, added = added
  )
  sizes <- c(
    ridge = 1, common = 1, groups = 3, rank_shares = 3 - length(matched),
    knot_slopes = sum(lengths(fold$features$warp$knots)), mixing = 4
  )
  state <- list(parameters = lapply(sizes, rnorm, sd = 0.3), mixed = 2:3)
  state$parameters$ridge <- -2
  for (name in names(added)) {
    state$added[[name]] <- added_state(name, state, form)
  }
  session <- timed_session(start_clock(solver_control()), 1)
  spec <- learner_spec(sites, fold, form, state)
  list(
    sites = sites, start = spec$parameters$value,
    state = learn_form(sites, list(fold), form, list(state), 0, session)[[1]],
    at = function(trials, may_round = FALSE) {
      spec$may_round <- may_round
      cpp_learning_loss(spec, trials, 1, session)
    }
  )
}

test_that("the gradient equals finite differences, for each kernel and loss", {
  set.seed(1)
  for (kernel in all_kernels()[1:6]) {
    for (loss in c("likelihood", "leave-one-out")) {
      # Each kernel has its turn with a feature of codes.
      learner <- small_learner(kernel, loss, identical(kernel$nu, 2.5),
        matched = if (loss == "likelihood") 1L else integer(),
        known_noise = if (identical(kernel$nu, 1.5)) c(0.1, 0.3)
      )
      steps <- diag(1e-6, length(learner$start))
      differences <- learner$at(learner$start + steps)[1, ] -
        learner$at(learner$start - steps)[1, ]
      gradient <- learner$at(learner$start)[-1]
      expect_close(gradient, differences / 2e-6, 1e-5, format(kernel))
    }
  }
})

test_that("single precision serves only where it hardly moves the gradient", {
  set.seed(5)
  for (loss in c("likelihood", "leave-one-out")) {
    learner <- small_learner(kernel_gaussian(), loss)
    errors <- vapply(0:-12, function(ridge) {
      trial <- replace(learner$start, 1, ridge)
      exact <- learner$at(trial)[-1]
      max(abs(learner$at(trial, TRUE)[-1] - exact)) / max(abs(exact))
    }, 0)
    expect_gt(errors[1], 0)
    expect_lt(max(errors), 1e-2)
    expect_identical(errors[13], 0)
  }
})

test_that("so does that of a sum, whose loss is the dense likelihood", {
  set.seed(4)
  added <- list(second = kernel_matern(nu = 0.5), trend = kernel_linear())
  for (loss in c("leave-one-out", "likelihood")) {
    learner <- small_learner(kernel_gaussian(), loss, added = added)
    steps <- diag(1e-6, length(learner$start))
    differences <- learner$at(learner$start + steps)[1, ] -
      learner$at(learner$start - steps)[1, ]
    expect_close(learner$at(learner$start)[-1], differences / 2e-6, 1e-5)
  }
  sites <- learner$sites
  state <- learner$state
  A <- kernel_matrix(sites$x, kernel = state$kernel) +
    exp(-2.5) * kernel_matrix(sites$x, kernel = state$added$second$kernel) +
    0.1 / 3 * tcrossprod(sites$x) +
    diag(state$ridge * sites$inverse_weights)
  squares <- colSums(sites$y * solve(A, sites$y) + sites$within / state$ridge)
  expected <- 46 * mean(log(squares / 46)) + c(determinant(A)$modulus) +
    6 * log(state$ridge)
  expect_equal(learner$at(learner$start)[1], expected / 2)
})

test_that("the losses are the profile likelihood and the leave-one-out error", {
  set.seed(2)
  for (loss in c("likelihood", "leave-one-out")) {
    learner <- small_learner(kernel_matern(nu = 1.5), loss)
    sites <- learner$sites
    ridge <- learner$state$ridge
    A <- kernel_matrix(sites$x, kernel = learner$state$kernel) +
      diag(ridge * sites$inverse_weights)
    alpha <- solve(A, sites$y)
    expected <- if (loss == "likelihood") {
      squares <- colSums(sites$y * alpha) + colSums(sites$within) / ridge
      46 * mean(log(squares / 46)) + determinant(A)$modulus + 6 * log(ridge)
    } else {
      squares <- (alpha / diag(solve(A)))^2 / sites$inverse_weights
      40 * mean(log(colMeans(squares)))
    }
    expect_equal(learner$at(learner$start)[1], c(expected) / 2)
  }
})

test_that("held-out predictions are exact, or near it from neighbours", {
  set.seed(3)
  x <- matrix(runif(4200, -2, 2), ncol = 2)
  y <- sin(2 * x[, 1]) + rnorm(2100, sd = 0.1)
  sites <- list(y = cbind(y), inverse_weights = runif(2100, 0.5, 2))
  kernel <- kernel_matern(1, 1.5)
  search <- new_search(NULL, start_clock(solver_control()))
  model <- list(kernel = kernel, x = x, ridges = 0.1)
  for (training in list(1:300, 1:1800)) {
    task <- list(training = training, targets = 1801:2100)
    found <- local_predictions(model, sites, task, search)[[1]]
    weights <- 1 / sites$inverse_weights[training]
    A <- krr_operator(x[training, ], kernel, 0.1, weights)
    expected <- plain_kernel(kernel, x[task$targets, ], x[training, ]) %*%
      psd_solve(A, y[training], "direct")$x
    expect_close(found, expected, if (length(training) == 300) 1e-10 else 0.02)
  }
})

test_that("drawn parameters follow their posterior on a grid", {
  set.seed(7)
  x <- runif(25)
  kernel <- kernel_matern(nu = 1.5)
  problem <- problem_from_xy(
    x, sin(5 * x) + rnorm(25, sd = 0.4), NULL, na.omit, NULL,
    new_model(kernel, TRUE, TRUE, NULL, NULL)
  )
  search <- new_search(
    learning_settings(NULL, "auto", "none"), start_clock(solver_control())
  )
  first <- first_attempt(problem, problem_sites(problem, search), search)
  folds <- first$sites$folds[rep(1, 400)]
  first$states <- first$states[rep(1, 400)]
  drawn <- vapply(drawn_states(first, folds, search), function(state) {
    c(state$parameters$ridge, state$parameters$common)
  }, double(2))

  grid <- expand.grid(ridge = seq(-9, 4, 0.25), common = seq(-6, 4, 0.25))
  y <- first$sites$y
  logs <- mapply(function(ridge, common) {
    kernel$bandwidth <- folds[[1]]$bandwidths[[1]] / exp(common)
    A <- plain_kernel(kernel, first$sites$x) + diag(exp(ridge), 25)
    prior <- dnorm(ridge, log(0.05), 4, TRUE) + dlogis(ridge, log = TRUE) +
      0.025 * ridge - log1p(common^2 / 9) / 2
    prior - c(25 * log(sum(y * solve(A, y))) + determinant(A)$modulus) / 2
  }, grid$ridge, grid$common)
  expected <- cov.wt(grid, exp(logs - max(logs)), method = "ML")
  spreads <- sqrt(diag(expected$cov))
  expect_lt(max(abs(rowMeans(drawn) - expected$center) / spreads), 0.3)
  expect_close(apply(drawn, 1, sd) / spreads, c(1, 1), 0.25)
})
