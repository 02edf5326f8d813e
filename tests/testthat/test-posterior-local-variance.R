test_that("a rough kernel on many rows gets good errors from its neighbours", {
  set.seed(1)
  x <- matrix(runif(9000), ncol = 2)
  x <- x[rowSums((x - 0.5)^2) > 0.02, ]
  x[1:200, ] <- x[201:400, ]
  w <- runif(nrow(x), 0.5, 2)
  kernel <- kernel_matern(c(0.1, 0.2), 0.5)
  kernel$mixing <- list(columns = 1:2, matrix = matrix(c(1, 0.5, 0, 1), 2))
  fit <- krr_fit(x, rnorm(nrow(x)), kernel, 0.003, w, scale = FALSE)
  z <- rbind(matrix(runif(240), ncol = 2), x[1:2, ], 0.5, 50, NA)
  exact <- predict(fit, z, se.fit = TRUE)$se.fit
  found <- predict(fit, z, se.fit = TRUE, se_method = "approximate")
  errors <- abs(found$se.fit / exact - 1)
  expect_identical(which(is.na(errors)), nrow(z))
  expect_lt(max(errors, na.rm = TRUE), 0.01)
  expect_lt(attr(found, "se_error"), 0.01)
})

test_that("local variances bound the dense ones, and neighbours tighten them", {
  set.seed(2)
  x <- random_matrix(1500, 8)
  z <- random_matrix(40, 8)
  fit <- krr_fit(x, x[, 1], kernel_matern(4, 2.5), 0.01,
    scale = FALSE, intercept = FALSE
  )
  K <- new_kernel_operator(fit$x, fit$kernel)
  control <- start_clock(solver_control())
  ratios <- sapply(neighbourhoods[c(1, 2, 4)], function(size) {
    local_variance(fit_posterior(fit), K, z, 1:50, size, control)
  }) / dense_variance(fit, z)
  expect_gt(min(ratios), 1 - 1e-9)
  expect_true(all(diff(colMeans(ratios)) < 0))
  expect_equal(ratios[, 3], rep(1, 40))
})

test_that("a smooth, noisy fit keeps the low-rank form", {
  set.seed(3)
  x <- random_matrix(3500, 3)
  z <- random_matrix(30, 3)
  fit <- krr_fit(x, rnorm(3500), kernel_gaussian(3), 5,
    scale = FALSE, intercept = FALSE
  )
  found <- predict(fit, z, se.fit = TRUE, se_method = "approximate")$se.fit
  expect_close(found, predict(fit, z, se.fit = TRUE)$se.fit, 0.01)
  control <- start_clock(solver_control())
  posterior <- fit_posterior(fit)
  estimator <- low_rank_estimator(posterior, control)
  low_rank <- low_rank_variance(posterior, z, control, estimator)
  expect_equal(found, sqrt(low_rank) * fit$signal_sd)
})

test_that("two scales on a plane get good errors from their neighbours", {
  set.seed(7)
  x <- matrix(runif(7000), ncol = 2)
  kernel <- kernel_matern(c(1, 2), 0.5) + 0.3 * kernel_matern(0.02, 1.5)
  fit <- krr_fit(x, rnorm(3500), kernel, 0.003, scale = FALSE)
  z <- matrix(runif(60), ncol = 2)
  found <- predict(fit, z, se.fit = TRUE, se_method = "approximate")$se.fit
  expect_close(found, predict(fit, z, se.fit = TRUE)$se.fit, 0.01)
})
