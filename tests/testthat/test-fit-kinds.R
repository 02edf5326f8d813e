smooth <- kernel_matern(1.5)
kernels <- c(all_kernels(), list(
  kernel_custom(function(x, z) plain_kernel(smooth, x, z)), kernel_precomputed()
))

test_that("the tables hold every kind of kernel and response", {
  expect_setequal(vapply(kernels, `[[`, "", "name"), kinds_of("kernel"))
  expect_setequal(names(all_responses), kinds_of("response"))
})

for (kernel in kernels) {
  # The later families reach a kernel only as the first four do.
  is_first <- identical(kernel, kernels[[1]]) || !has_features(kernel)
  for (kind in names(all_responses)[if (is_first) TRUE else 1:4]) {
    test_that(paste(format(kernel), "and", kind, "equal dense algebra"), {
      set.seed(1)
      x <- random_matrix(44, 2)
      w <- rep(1:2, 20)
      new <- 41:44
      response <- all_responses[[kind]]
      y <- response$draw(sin(x[-new, 1]))
      K <- plain_kernel(if (is_compiled(kernel)) kernel else smooth, x)
      if (!has_features(kernel)) x <- K[, -new]
      among <- if (!has_features(kernel)) K[new, new]
      fit <- krr_fit(x[-new, ], y, kernel, 0.7, w,
        scale = FALSE, intercept = FALSE, family = response$family
      )

      # The gradient of the penalised likelihood is zero.
      family <- family(fit)
      eta <- drop(K[, -new] %*% coef(fit))
      mu <- family$linkinv(eta[-new])
      if (is.factor(y)) y <- 2 * as.integer(y) - 3
      working <- w * family$mu.eta(eta[-new])^2 / family$variance(mu)
      gradient <- working * (y - mu) / family$mu.eta(eta[-new])
      if (kind == "student") {
        df <- family$df
        shares <- (df + 1) / (df + w * ((y - mu) / family$scale)^2)
        gradient <- shares * gradient
        working <- w * shares * (df + 1) / (df + 3)
      }
      expect_close(0.7 * coef(fit), gradient, 1e-5)

      inverse <- solve(K[-new, -new] + diag(0.7 / working))
      covariance <- sigma(fit)^2 / 0.7 *
        (K[new, new] - K[new, -new] %*% inverse %*% K[-new, new])
      found <- predict(fit, x[new, ], "link", se.fit = TRUE, among = among)
      expect_close(found$fit, eta[new], 1e-8)
      expect_close(found$se.fit, sqrt(diag(covariance)), 1e-5)
      expect_close(hatvalues(fit), diag(K[-new, -new] %*% inverse), 1e-5)
      draws <- simulate(fit, 3000, 1, x[new, ], "link", among = among)
      expect_close(cov(t(draws)), covariance, 0.12)
    })
  }
}

test_that("every radial kernel can be drawn from, and learned", {
  set.seed(2)
  x <- random_matrix(60, 2)
  y <- sin(2 * x[, 1]) + rnorm(60, sd = 0.1)
  for (kernel in Filter(has_bandwidth, kernels)) {
    draws <- fourier_draws(kernel, x[1:6, ], 1500, 1e-6, solver_control())
    expect_close(tcrossprod(draws) / 1500, plain_kernel(kernel, x[1:6, ]), 0.15)
    fit <- krr_learn(x, y, kernel, metric = "diagonal", transform = "none")
    expect_gt(fit$relevance[1], 5 * fit$relevance[2])

    # A rough kernel falls in proportion to the distance, not to its square.
    falls <- 1 - plain_kernel(kernel, cbind(0), cbind(c(1e-4, 1e-3)))
    expect_identical(is_rough(kernel), falls[2] < 30 * falls[1])
  }
})

test_that("a kind without a method is an error, not a wrong answer", {
  expect_fault(method_of("kernel", "radial", "spectrum"), "no spectrum")
  expect_fault(kernel_matrix(1:3, kernel = new_kernel("other")), "damaged")
})
