# From 4,000 rows, factors use single precision until it is found to hurt.

awkward_features <- function(n = 4000) {
  normal <- function(p) matrix(stats::rnorm(n * p), n)
  copies <- 1.5 * normal(6)
  copies[seq_len(n / 2), ] <- 4 * copies[n - seq_len(n / 2) %% 3, ]
  list(
    heavy_tails = scale(exp(1.5 * normal(6))),
    outliers = normal(4) * ifelse(stats::runif(n) < 0.03, 15, 1),
    copies = copies,
    clusters = 8 * normal(4)[sample(50, n, TRUE), ] + 0.1 * normal(4)
  )
}

test_that("awkward features cost few epochs, and the trace error is true", {
  set.seed(1)
  b <- rnorm(4000)
  kernel <- kernel_gaussian(3)
  for (x in awkward_features()) {
    A <- kernel_operator(x, kernel, 3e-3)
    approx <- withr::with_seed(1, rpcholesky(kernel_operator(x, kernel), 700))
    full <- pcg_solve(A, b, approx = approx, tol = 1e-8)
    mixed <- withr::with_seed(1, pcg_solve(A, b, rank = 700, tol = 1e-8))
    expect_lte(mixed$epochs, 4 / 3 * full$epochs)
    expect_close(
      mixed$stages$trace_error, 1 - sum(approx$factor^2) / 4000, 0.5
    )
  }
})

test_that("blocks of copied rows are factored as in double precision", {
  set.seed(2)
  x <- random_matrix(8, 6)[sample(8, 4000, TRUE), ]
  b <- rnorm(4000)
  A <- kernel_operator(x, kernel_gaussian(3), 1.2e-3)
  # A stored matrix has no ridge that would allow single precision.
  first_epoch <- function(A) {
    set.seed(1)
    last_iterate(rcd_solve, A, b, 500, sampling = "uniform", max_epochs = 1)
  }
  expect_close(first_epoch(A), first_epoch(as.matrix(A)), 0.02)
})

test_that("a factor kept partly in floats preconditions as well", {
  set.seed(3)
  b <- rnorm(4000)
  kernel <- kernel_gaussian(3)
  weights <- list(rep(1, 4000), runif(4000, 0.1, 1))
  features <- c(list(2 * random_matrix(4000, 5)), awkward_features()[1:3])
  for (k in seq_along(features)) {
    x <- features[[k]]
    w <- weights[[1 + k %% 2]]
    A <- krr_operator(x, kernel, 3e-3, w)
    approx <- withr::with_seed(1, rpcholesky(kernel_operator(x, kernel), 1500))
    full <- pcg_solve(A, b, approx = approx, tol = 1e-8)
    mixed <- withr::with_seed(1, pcg_solve(A, b, rank = 1500, tol = 1e-8))
    expect_lte(mixed$epochs, full$epochs + 3)
    image <- plain_kernel(kernel, x[1:50, ], x) %*% mixed$x +
      (3e-3 / w * mixed$x)[1:50]
    expect_close(image, b[1:50], 1e-6)
  }
})
