# From 4,000 rows, PCG's own variants take most products in single precision.

test_that("rough products have the errors of single precision", {
  set.seed(1)
  for (n in c(5, 97, 215)) {
    x <- cbind(random_matrix(n, 3) + 1e6, rbinom(n, 1, 0.2))
    x[1:2, 1] <- x[1:2, 1] + 40
    v <- random_matrix(n, 2)
    for (simd in cpp_instruction_sets()) {
      withr::local_options(scrcd.simd = simd)
      for (kernel in all_kernels(c(1, 2, 1.5, 1))[1:6]) {
        exact <- plain_kernel(kernel, x) %*% v
        error <- max(abs(rough_product(x, kernel, v) - exact)) / max(abs(exact))
        expect_lt(error, 1e-5)
        expect_gt(error, 1e-10)
      }
    }
  }
})

test_that("their errors do not add up where the kernel is small", {
  set.seed(2)
  x <- random_matrix(1500, 8)
  kernel <- kernel_gaussian(3)
  smooth <- qr(plain_kernel(kernel, x, x[1:60, ]))
  errors <- function(v) {
    v <- qr.resid(smooth, v)
    qr.resid(smooth, rough_product(x, kernel, v) - K %*% v)
  }
  K <- plain_kernel(kernel, x)
  # For independent errors, the largest gain is twice a random vector's.
  gains <- double(8)
  v <- random_matrix(1500, 1)
  for (k in seq_along(gains)) {
    v <- errors(v / sqrt(sum(v^2)))
    gains[k] <- sqrt(sum(v^2))
  }
  expect_lt(gains[8], 3 * gains[1])
})

test_that("rough passes cost no accuracy and few epochs", {
  set.seed(3)
  x <- random_matrix(4000, 5)
  b <- cbind(rnorm(4000), 0, sin(x[, 1]))
  A <- kernel_operator(x, kernel_gaussian(2), 0.01)
  stored <- as.matrix(A)
  solve_with <- function(method) {
    withr::with_seed(1, psd_solve(A, b, method, rank = 400, tol = 1e-10))
  }
  rough <- solve_with("auto")
  full <- solve_with("pcg")
  expect_identical(rough$stages$neighbours, 0L)
  expect_false(identical(rough$x, full$x))
  expect_lte(rough$epochs, 1.15 * full$epochs)
  for (j in c(1, 3)) expect_lt(
    true_residual(stored, rough$x[, j], b[, j]), 1e-10
  )
})

test_that("points that single precision cannot tell apart are still solved", {
  skip_on_cran()
  set.seed(4)
  x <- random_matrix(4000, 2)
  x[1:300, ] <- x[1:300, ] + 1e8
  x[301:320, 1] <- 1e60
  b <- rnorm(4000)
  kernel <- kernel_matern(1)
  solution <- pcg_solve(
    kernel_operator(x, kernel, 0.01), b, 50, neighbours = 40
  )
  stored <- plain_kernel(kernel, x) + diag(0.01, 4000)
  expect_lt(true_residual(stored, solution$x, b), 1e-6)
  # The same distances, but near enough for single precision.
  x[1:300, ] <- x[1:300, ] - 1e8 + 100
  near <- pcg_solve(kernel_operator(x, kernel, 0.01), b, 50, neighbours = 40)
  expect_lte(solution$epochs, 1.3 * near$epochs)
})

test_that("a ridge near their errors rules them out", {
  set.seed(5)
  A <- kernel_operator(round(random_matrix(4000, 4)), kernel_gaussian(2), 1e-6)
  b <- rnorm(4000)
  solve_with <- function(method) {
    withr::with_seed(1, quietly(
      psd_solve(A, b, method, rank = 800, tol = 1e-7, max_epochs = 6)
    ))$x
  }
  expect_identical(solve_with("auto"), solve_with("pcg"))
})
