# The memory rules a dense factor out.
iterative <- solver_control(max_memory = 6e7)

job_error <- function(x, z, kernel, lambda, weights = rep(1, nrow(x))) {
  fit <- suppressMessages(krr_fit(x, stats::rnorm(nrow(x)), kernel, lambda,
    weights = weights, scale = FALSE, tol = 1e-3, control = iterative
  ))
  found <- stats::predict(fit, z, se.fit = TRUE, control = iterative)$se.fit
  z <- new_features(fit$blueprint, new_inputs(fit, z))
  entries <- function(a, b) kernel_cross(fit$kernel, a, b)
  A <- entries(fit$x, fit$x) + diag(lambda / weights)
  half <- backsolve(chol(A), cbind(1, entries(fit$x, z)), transpose = TRUE)
  of_mean <- sum(weights * A %*% weights) / sum(weights)^2 *
    (1 - colSums(half[, 1] * half[, -1]))^2
  exact <- fit$signal_sd *
    sqrt(diag(entries(z, z)) - colSums(half[, -1]^2) + of_mean)
  max(abs(found / exact - 1))
}

test_that("iterative variances are right to 1e-5, near and far", {
  skip_on_cran()
  set.seed(1)
  x <- rbind(random_matrix(2000, 4), random_matrix(800, 4) / 20)
  z <- rbind(x[1:20, ], random_matrix(150, 4), random_matrix(30, 4) * 5)
  expect_lt(job_error(x, z, kernel_matern(2, 0.5), 0.01), 1e-5)
  expect_lt(job_error(x, z, kernel_gaussian(3), 1e-5), 1e-5)
  heavy <- exp(stats::rnorm(2800, sd = 2))
  sum <- kernel_matern(1) + 0.5 * kernel_linear()
  expect_lt(job_error(x, z[1:60, ], sum, 0.1, heavy), 1e-5)
})

test_that("they are right with groups, and in the plane", {
  skip_on_cran()
  set.seed(2)
  d <- data.frame(random_matrix(2900, 2), g = sample(400, 2900, TRUE))
  grouped <- kernel_matern(1, on = 1:2) + 0.3 * kernel_group(~g)
  expect_lt(job_error(d[1:2800, ], d[1:40, ], grouped, 0.05), 1e-5)
  plane <- d[1:2]
  expect_lt(job_error(plane[1:2800, ], plane[-(1:2800), ],
    kernel_matern(0.3), 0.05
  ), 1e-5)
})

test_that("a large job takes a dense factor, and shows its progress", {
  set.seed(3)
  x <- random_matrix(2500, 6)
  fit <- krr_fit(x, x[, 1], kernel_matern(2), 0.01, method = "pcg", rank = 50)
  shown <- capture_messages(predict(fit, x[1:600, ],
    se.fit = TRUE, control = solver_control(progress = TRUE)
  ))
  expect_match(shown, "standard error \\d+ of 600", all = FALSE)
  expect_gt(store_bytes(store_of(fit)), 8 * 2500^2)
})
