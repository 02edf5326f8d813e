# Crossed and nested groups, with slopes, so that the factor has both its parts.
crossed_frame <- function(n) {
  d <- data.frame(
    a = sample(n / 6, n, TRUE), b = sample(n / 30, n, TRUE),
    t = stats::rnorm(n), x = stats::runif(n), w = stats::runif(n, 0.5, 2)
  )
  d$top <- d$a %/% 4
  d$y <- stats::rnorm(n / 6)[d$a] + stats::rnorm(n / 6)[d$top + 1] +
    stats::rnorm(n / 30)[d$b] * (1 + d$t) + stats::rnorm(n, sd = 0.5)
  d
}

dense_held_out <- function(fit, y, X) {
  ridge <- fit$lambda / all_weights(fit)
  A <- kernel_matrix(fit$x, kernel = fit$kernel) + diag(ridge)
  P <- chol2inv(chol(A))
  S <- P %*% X
  P <- P - S %*% solve(crossprod(X, S), t(S))
  c(P %*% y) / diag(P)
}

test_that("a sparse factor solves, and has the dense determinant and inverse", {
  control <- start_clock(solver_control())
  for (seed in 1:2) {
    set.seed(seed)
    d <- crossed_frame(900)
    fit <- krr_fit(y ~ (t | b) + (1 | top) + (x || a), d, weights = w)
    A <- kernel_matrix(fit$x, kernel = fit$kernel) + diag(fit$lambda / d$w)
    pattern <- sparse_effects(fit$x, fit$kernel, control)$pattern
    expect_gt(length(pattern$starts), 200)
    expect_lt(length(pattern$starts), pattern$size - 10)
    system <- posterior_sparse_system(fit_posterior(fit), control)
    expect_close(system$solve(cbind(d$y, 1)), solve(A, cbind(d$y, 1)), 1e-9)
    expect_close(system$log_determinant, c(determinant(A)$modulus), 1e-10)
    expected <- dense_held_out(fit, d$y, matrix(1, 900))
    expect_close(residuals(fit, "loo"), expected, 1e-8)
  }
})

test_that("crossed groups are held out rightly beside a kernel, at any size", {
  set.seed(4)
  d <- crossed_frame(900)
  d$y <- d$y + sin(6 * d$x)
  fit <- krr_fit(y ~ x + (1 | a) + (t | b), d)
  expected <- dense_held_out(fit, d$y, matrix(1, 900))
  control <- start_clock(solver_control())
  found <- posterior_held_out(fit_posterior(fit), control, 200)$residuals
  expect_lt(sd(found - expected), 0.02 * sd(expected))
})

test_that("fewer rows stand for large groups, also for several responses", {
  set.seed(5)
  d <- crossed_frame(300)
  d$b[1:2] <- 11:12
  fit <- krr_fit(cbind(y, x) ~ (t | b), d, weights = w, linear = ~t)
  control <- start_clock(solver_control())
  obs <- linearised_observations(reml_observations(fit, fit$kernel), NULL)
  few <- compressed_rows(with_effects(obs, fit$kernel, control))
  expect_lt(length(few$w), 30)
  space <- reml_space(fit$kernel, 1, FALSE, "isotropic")
  slopes <- lapply(list(few, obs), function(own) {
    reml_slopes(own, space, c(0.3, -1, 0.5), control, NULL)
  })
  for (name in c("gradient", "curvature", "variances")) {
    expect_close(slopes[[1]][[name]], slopes[[2]][[name]], 1e-5)
  }
})

test_that("classes in crossed groups are held out as by one dense block", {
  skip_on_cran()
  set.seed(1)
  n <- 1300
  d <- data.frame(
    a = factor(sample(200, n, TRUE)), b = factor(sample(150, n, TRUE)),
    x = runif(n)
  )
  eta <- with(d, matrix(rnorm(600), 200)[a, ] + matrix(rnorm(450), 150)[b, ])
  d$y <- factor(max.col(eta + cbind(sin(6 * d$x), 0, 0) - log(rexp(3 * n))))
  groups <- kernel_group(~a) + kernel_group(~b)
  fits <- list(
    krr_fit(y ~ a + b, d, groups, 1, family = krr_multinomial()),
    krr_fit(y ~ ., d, kernel_gaussian(on = ~x) + groups, 1,
      family = krr_multinomial()
    )
  )
  control <- start_clock(solver_control())
  for (k in 1:2) {
    posterior <- fit_posterior(fits[[k]])
    Q <- design_basis(posterior)$Q
    weights <- posterior$working_weights
    K <- class_operator(posterior, posterior$kernel, control)
    whole <- class_inverse(
      K, list(list(factor = matrix(0, n, 0), scales = rep(1, n))),
      list(Q = Q, classes = 3, block_size = n, rounds = FALSE), control
    )
    expected <- class_step(K, whole, list(
      v = posterior$y, weights = weights, lambda = 1, Q = Q, fit_tol = 0,
      keeps_weights = FALSE, passes = 1, budget = 0,
      classes = top_classes(posterior$y)
    ), control)
    found <- class_held_out_solver(
      posterior, posterior$kernel, Q, row_working_weights(posterior), 2000,
      control
    )$solve_held_out(posterior$y, weights, 1)
    expect_close(found$alpha, expected$alpha, 1e-3)
    expect_close(found$precision, expected$precision, c(1e-8, 0.02)[k])
    expect_close(found$volume, expected$log_determinant, c(1e-8, 0.02)[k])
  }
})
