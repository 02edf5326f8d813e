rare_events <- function(seed, n = 500) {
  set.seed(seed)
  data.frame(a = runif(n), b = runif(n), y = rbinom(n, 1, 0.02))
}

markers <- function(seed) {
  set.seed(seed)
  M <- scale(matrix(rbinom(2e5, 2, 0.3), 200))
  list(M = M, y = drop(M %*% rnorm(1000)) / sqrt(1000) + rnorm(200))
}

test_that("rare events that are pure noise get a nearly flat fit", {
  skip_on_cran()
  frame <- rare_events(6)
  for (family in list(binomial(), poisson())) {
    for (verb in list(krr_fit, krr_learn)) {
      fit <- verb(y ~ a + b, frame, family = family)
      expect_lt(max(abs(log(fitted(fit) / 0.02))), log(3))
    }
  }
  # No error in the table is better than the true probability's.
  flat <- mean(binomial()$dev.resids(frame$y, rep(0.02, 500), rep(1, 500)))
  fit <- krr_fit(y ~ a + b, frame, family = binomial())
  expect_gt(min(fit$selection$error), 0.98 * flat)
  expect_true(fit$lambda %in% fit$selection$lambda)
})

test_that("a weight near zero stands for a real refit", {
  set.seed(1)
  frame <- model_frame(60)
  control <- start_clock(solver_control())
  for (family in list(NULL, poisson())) {
    refit <- function(rows) {
      krr_fit(frame$a[rows], frame$count[rows], kernel_matern(1), 0.3,
        scale = FALSE, family = family
      )
    }
    mu <- double(60)
    for (rows in split(1:60, fifths(60))) {
      mu[rows] <- predict(refit(-rows), frame$a[rows])
    }
    losses <- (family %||% gaussian())$dev.resids(frame$count, mu, rep(1, 60))
    data <- new_observations(refit(1:60))
    trial <- held_out_trial(
      merged_rows(data, 1:60), kernel_matern(1), control, 2000
    )
    found <- refitted_trial(trial, c(trial$at(0.3), lambda = 0.3, power = 0))
    expect_close(found$error, mean(losses), 1e-4)
  }
})

test_that("the evidence is the restricted likelihood, or Laplace's", {
  set.seed(2)
  frame <- model_frame(50)
  control <- start_clock(solver_control())
  fit <- krr_fit(count ~ a, frame, lambda = 1)
  gain <- function(data) {
    trial <- held_out_trial(merged_rows(data, 1:50), fit$kernel, control, 2000)
    trial$at(0.1)$evidence - trial$at(3)$evidence
  }
  K <- plain_kernel(fit$kernel, fit$x)
  contrasts <- contr.helmert(50)
  restricted <- function(lambda) {
    V <- crossprod(contrasts, (K + diag(lambda, 50)) %*% contrasts)
    z <- crossprod(contrasts, frame$count)
    -(49 * log(sum(z * solve(V, z))) + c(determinant(V)$modulus)) / 2
  }
  expect_equal(gain(new_observations(fit)), restricted(0.1) - restricted(3))
  counts <- lapply(c(0.1, 3), function(lambda) {
    krr_fit(count ~ a, frame,
      lambda = lambda, family = poisson(), intercept = FALSE
    )
  })
  expect_close(
    gain(new_observations(counts[[1]])),
    c(logLik(counts[[1]]) - logLik(counts[[2]])), 1e-3
  )
})

test_that("a centred kernel does not give its rows away", {
  for (seed in 1:3) {
    data <- markers(seed)
    K <- tcrossprod(data$M) / 1000
    spectrum <- eigen(K, symmetric = TRUE)
    z <- crossprod(spectrum$vectors, data$y)[-200]
    signal <- function(lambda) mean(z^2 / (spectrum$values[-200] + lambda))
    lambda <- exp(optimize(function(power) {
      log(signal(exp(power))) + mean(log(spectrum$values[-200] + exp(power)))
    }, c(-5, 8))$minimum)
    restricted <- sqrt(lambda * signal(lambda))
    with(data, {
      expect_close(sigma(krr_fit(K, y, kernel_precomputed())), restricted, 0.25)
      expect_close(sigma(krr_fit(M, y, kernel_linear())), restricted, 0.25)
      centred <- krr_fit(M, y - mean(y), kernel_linear(), intercept = FALSE)
      expect_lt(abs(log(sigma(centred) / restricted)), log(2.5))
    })
  }
})

test_that("nor does one that was freed of covariates", {
  found <- vapply(1:5, function(seed) {
    data <- markers(seed)
    covariates <- qr(cbind(1, random_matrix(200, 5)))
    K <- tcrossprod(qr.resid(covariates, data$M)) / 1000
    sigma(krr_fit(K, qr.resid(covariates, data$y), kernel_precomputed()))
  }, double(1))
  expect_gt(min(found), 0.1)
  expect_lt(abs(log(median(found))), log(2))
})

test_that("one dominant weight does not flatten the fit", {
  set.seed(1)
  frame <- data.frame(a = runif(300), b = runif(300), w = c(1e7, rep(1, 299)))
  truth <- sin(6 * frame$a) * frame$b
  frame$y <- truth + rnorm(300, sd = 0.2 / sqrt(frame$w))
  frame$count <- rpois(300, 20 * frame$w * exp(truth))
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    expect_lt(sd(fitted(verb(y ~ a + b, frame, weights = w)) - truth), 0.075)
  }
  counts <- krr_fit(count ~ a + b + offset(log(w)), frame, family = poisson())
  expect_lt(sd(log(fitted(counts) / frame$w) - truth), 0.09)
})

test_that("capped weights leave ordinary ones alone, and bound the rest", {
  set.seed(3)
  w <- rexp(100)
  expect_identical(capped_weights(w), w)
  w[1:3] <- c(1e9, 1e5, 40)
  capped <- capped_weights(w)
  expect_equal(max(capped), 10 * mean(capped))
  expect_identical(capped[-(1:3)], w[-(1:3)])
})

test_that("default fits are never much worse than brute force finds", {
  skip_on_cran()
  found <- do.call(rbind, lapply(seq_along(sweep_kinds), function(k) {
    other <- list(krr_fit, krr_tune, krr_learn)[[1 + k %% 3]]
    rbind(
      sweep_case(10 * k + 1, sweep_kinds[k], krr_fit, n = 80),
      sweep_case(10 * k + 2, sweep_kinds[k], other, n = 80)
    )
  }))
  expect_lt(max(found$constant), 1.15)
  expect_lt(quantile(found$best, 0.9), 1.1)
  expect_lt(max(found$best), 1.5)
})

test_that("a strong signal in replicates does not pass for noise", {
  set.seed(2)
  g <- gl(20, 8)
  effects <- rnorm(20)[g]
  noise <- rnorm(160)
  for (size in c(100, 1e4)) {
    frame <- data.frame(g, y = size * effects + noise)
    fits <- list(
      krr_fit(y ~ g, frame), krr_tune(y ~ g, frame),
      krr_fit(y ~ g, frame, family = krr_student())
    )
    exact <- sigma(lm(y ~ g, frame))
    for (fit in fits) expect_equal(sigma(fit), exact, tolerance = 0.08)
  }
})
