# Products take shortcuts that blocks do not, so the entries are read off them.
entries_by_product <- function(x, kernel) {
  operator_apply(kernel_operator(x, kernel), diag(nrow(x)))
}

test_that("products keep every entry, for close pairs near and far", {
  set.seed(1)
  for (p in c(2, 7, 9, 80)) {
    cloud <- random_matrix(110, p)
    cloud[81:110, 1] <- cloud[81:110, 1] + 1e4
    gaps <- c(0, 1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.2)
    twins <- cloud[c(1:7, 101:107), ] + gaps * random_matrix(14, p)
    x <- rbind(cloud, twins) + 5e6
    for (bandwidth in list(0.3, 1e4, sqrt(p) * runif(p, 0.5, 2))) {
      for (kernel in all_kernels(bandwidth)[1:6]) {
        exact <- plain_kernel(kernel, x)
        for (simd in cpp_instruction_sets()) {
          withr::local_options(scrcd.simd = simd)
          error <- max(abs(entries_by_product(x, kernel) - exact))
          expect_lt(error, 1e-13, label = paste(simd, p, kernel$name))
        }
      }
    }
  }
})

test_that("a Matern block is symmetric, and exactly 1 for repeated rows", {
  set.seed(2)
  x <- random_matrix(60, 12)[c(1:60, 1:60), ]
  for (simd in cpp_instruction_sets()) {
    withr::local_options(scrcd.simd = simd)
    for (nu in c(0.5, 1.5, 2.5)) {
      K <- kernel_matrix(x, x, kernel_matern(3, nu))
      expect_identical(K, t(K))
      expect_identical(c(diag(K), diag(K[1:60, 61:120])), rep(1, 180))
    }
  }
})

test_that("distances that overflow give zeros", {
  for (p in c(1, 10)) {
    x <- matrix(c(0, 0, 1e4, 1e160, -1e160, 1e300, -1e308), 7, p)
    expected <- diag(7)
    expected[1:2, 1:2] <- 1
    for (simd in cpp_instruction_sets()) {
      withr::local_options(scrcd.simd = simd)
      for (kernel in all_kernels(1)[1:6]) {
        entries <- entries_by_product(x, kernel)
        expect_equal(entries, expected, tolerance = 1e-14)
        expect_identical(entries == 0, expected == 0)
      }
    }
  }
})

test_that("rough products take close pairs, and vectors of any size", {
  set.seed(3)
  x <- random_matrix(100, 10)
  x <- rbind(x, x[1:30, ] + 10^-(1:6) * random_matrix(30, 10))
  sizes <- c(1e-200, 1, 1e200)
  v <- rnorm(130)
  for (simd in cpp_instruction_sets()) {
    withr::local_options(scrcd.simd = simd)
    for (kernel in c(all_kernels(3)[1:6], all_kernels(1e3)[1:6])) {
      rough <- rough_product(x, kernel, outer(v, sizes))
      errors <- sweep(rough, 2, sizes, `/`) - c(plain_kernel(kernel, x) %*% v)
      expect_lt(max(abs(errors)), 2e-5)
    }
  }
})

test_that("a few features may span thousands of bandwidths", {
  set.seed(4)
  for (p in c(4, 12, 40)) {
    x <- random_matrix(130, p)
    x[, p] <- sample(12, 130, TRUE) + 5e6
    if (p > 4) x[, 2] <- round(runif(130), 2) + 1e-4 * rnorm(130)
    x[125:130, 1] <- x[125:130, 1] + 300
    x <- x[c(1:130, 1:10), ]
    z <- x[1:37, ] + 1e-4 * random_matrix(37, p)
    v <- random_matrix(140, 1)
    bandwidth <- replace(rep(sqrt(p), p), c(if (p > 4) 2, p), 1e-3)
    for (kernel in all_kernels(bandwidth)[1:6]) {
      exact <- plain_kernel(kernel, x)
      cross <- plain_kernel(kernel, z, x)
      for (simd in cpp_instruction_sets()) {
        withr::local_options(scrcd.simd = simd)
        expect_close(entries_by_product(x, kernel), exact, 1e-13)
        expect_close(kernel_matrix(x, x, kernel), exact, 1e-13)
        expect_close(kernel_cross(kernel, z, x, v), cross %*% v, 1e-13)
        expect_close(rough_product(x, kernel, v), exact %*% v, 1e-4)
      }
    }
  }
})

test_that("products that sort their points give rows in the user's order", {
  set.seed(5)
  n <- 4000
  x <- cbind(random_matrix(n, 3), diag(12)[sample(12, n, TRUE), ])
  x[sample(n, 40), 1] <- 200
  v <- random_matrix(n, 2)
  rows <- c(sample(n, 40), which(x[, 1] == 200))
  for (kernel in all_kernels(2)[c(1, 5, 8)]) {
    exact <- plain_kernel(kernel, x[rows, ], x) %*% v
    image <- operator_apply(kernel_operator(x, kernel, 0.5), v)
    expect_close(image[rows, ], exact + v[rows, ] / 2, 1e-13)
    expect_close(rough_product(x, kernel, v)[rows, ], exact, 1e-5)
  }
})

test_that("a narrow kernel's skipped tiles are lost in rounding", {
  set.seed(6)
  n <- 4100
  x <- cbind(scale_columns(random_matrix(n, 2), c(60, 40)), random_matrix(n, 3))
  # Clusters at every distance from each other, and copies.
  x[1:2000, 1:2] <- round(x[1:2000, 1:2] / 15) * 15
  x[1:50, ] <- x[51:100, ]
  v <- cbind(1, rnorm(n))
  rows <- sample(n, 300)
  for (kernel in Filter(has_bandwidth, all_kernels(1.5))) {
    exact <- plain_kernel(kernel, x[rows, ], x) %*% v
    image <- operator_apply(kernel_operator(x, kernel, 0), v)
    expect_lt(max(abs(image[rows, ] - exact)), 1e-11)
    expect_lt(max(abs(rough_product(x, kernel, v)[rows, ] - exact)), 1e-3)
  }
})

test_that("near-linear products differ by set in rounding, and not by thread", {
  set.seed(7)
  x <- random_matrix(20000, 2)
  v <- rnorm(20000)
  for (kernel in all_kernels(0.3)[3:4]) {
    on_threads <- function(threads) {
      product_within(x, kernel, v, 1e-9, solver_control(threads = threads))
    }
    expected <- on_threads(1)
    expect_identical(on_threads(2), expected)
    for (set in cpp_instruction_sets()) {
      image <- withr::with_options(list(scrcd.simd = set), on_threads(2))
      expect_gt(attr(image, "error"), 0)
      expect_close(image, expected, 1e-9)
    }
  }
})
