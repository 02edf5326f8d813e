radial_kernels <- function(bandwidth, kernels = all_kernels(bandwidth)) {
  Filter(has_bandwidth, kernels)
}

test_that("the near-linear product agrees with the plain formulas", {
  set.seed(1)
  for (p in 1:3) {
    n <- c(5000, 6000, 25000)[p]
    x <- matrix(runif(n * p), n)
    v <- rnorm(n)
    rows <- sample(n, 20)
    for (kernel in radial_kernels(c(0.4, 1, 2.5)[1:p])) {
      image <- product_within(x, kernel, v, 1e-6)
      expect_gt(attr(image, "error"), 0, paste(format(kernel), p))
      exact <- plain_kernel(kernel, x[rows, , drop = FALSE], x) %*% v
      error <- image[rows] - exact
      expect_lt(sqrt(mean(error^2) / mean(v^2)), 2e-6)
    }
  }
})

test_that("it keeps its accuracy, however the points lie", {
  set.seed(2)
  kernels <- radial_kernels(0.5)[-2]
  for (p in 1:2) {
    clouds <- awkward_clouds(6000, p)
    for (k in seq_along(clouds)) {
      for (kernel in kernels[c(2, 1 + (k + p) %% 5)]) {
        expect_fast_product(
          clouds[[k]], kernel, rnorm(6000), 1e-8,
          paste(names(clouds)[k], format(kernel), p)
        )
      }
    }
  }
})

test_that("it keeps its accuracy for any bandwidth and any vector", {
  set.seed(3)
  x <- matrix(runif(12000), ncol = 2)
  v <- cbind(rnorm(6000), 1, cos(40 * x[, 1]), 1:6000 == 7)
  for (bandwidth in c(1e-200, 0.002, 0.03, 1e4, 1e200)) {
    for (kernel in radial_kernels(bandwidth)[c(1, 3, 4, 6)]) {
      expect_fast_product(x, kernel, v, 1e-8, format(kernel))
    }
  }
})

test_that("columns may be many, zero, huge or tiny", {
  set.seed(4)
  x <- matrix(runif(5000))
  v <- random_matrix(5000, 20)
  units <- rep(c(0, 1e200, 1e-200, rep(1, 17)), each = 5000)
  for (kernel in radial_kernels(0.1)[3:4]) {
    image <- product_within(x, kernel, v * units, 1e-9)
    exact <- operator_apply(kernel_operator(x, kernel, 0), v * units)
    expect_gt(attr(image, "error"), 0)
    for (j in 1:20) expect_close(image[, j], exact[, j], 1e-9)
  }
})

test_that("constant columns are no dimensions, and a fourth rules it out", {
  set.seed(5)
  x <- random_matrix(6000, 4)
  v <- rnorm(6000)
  kernel <- kernel_matern(c(9, 1, 0.1, 2, 3))
  expect_fast_product(cbind(7, x[, 1], 0, x[, 2], -1), kernel, v, 1e-8)
  error_of <- function(x, kernel) {
    attr(product_within(x, kernel, v, 1e-8), "error")
  }
  expect_identical(error_of(x, kernel_matern(1)), 0)
  expect_identical(error_of(x[, 1:2], kernel_polynomial()), 0)
})

test_that("a product that cannot reach its accuracy falls back", {
  set.seed(6)
  # Scaling the second feature rounds away the differences in the far cluster.
  x <- random_matrix(8000, 2) + rep(c(0, 1e11), c(5000, 3000))
  kernel <- kernel_matern(c(1, 3))
  v <- rnorm(8000)
  image <- product_within(x, kernel, v, 1e-9)
  expect_identical(attr(image, "error"), 0)
  expect_identical(c(image), operator_apply(kernel_operator(x, kernel, 0), v))
})
