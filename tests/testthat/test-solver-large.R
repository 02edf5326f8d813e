# The preconditioners that only large or spatial systems get.

# On a few exact rows.
sampled_residual <- function(x, kernel, ridge, solution, b) {
  rows <- sample(nrow(x), 40)
  image <- kernel_matrix(x[rows, ], x, kernel) %*% solution$x +
    (ridge * solution$x)[rows]
  sqrt(mean((image - b[rows])^2) / mean(b^2))
}

test_that("noisy points in the plane take few epochs, wherever they lie", {
  set.seed(1)
  n <- 20000
  spread <- matrix(runif(2 * n), n)
  clouds <- list(
    clusters = spread[sample(40, n, TRUE), ] + 0.03 * random_matrix(n, 2),
    copies = spread[sample(4000, n, TRUE), ],
    far = rbind(spread[-1, ], 1e4) + 5e6
  )
  kernel <- kernel_matern(0.2, 1.5)
  for (x in clouds) {
    b <- rnorm(n)
    w <- runif(n, 0.5, 2)
    solution <- psd_solve(krr_operator(x, kernel, 0.1, w), b)
    expect_identical(nrow(solution$stages), 1L)
    expect_match(solution$stages$reason, "multiply-adds: PCG with averages")
    expect_lt(solution$epochs, 35)
    expect_lt(sampled_residual(x, kernel, 0.1 / w, solution, b), 5e-6)
  }
})

test_that("a rank whose factor does not fit is used all the same", {
  skip_on_cran()
  set.seed(2)
  n <- 50000
  x <- matrix(rt(2 * n, 5), n)
  b <- sin(x[, 1]) + rnorm(n, sd = 0.1)
  kernel <- kernel_polynomial(12, 0.01, 1)
  x <- pmax(pmin(x, 6), -6)
  control <- solver_control(max_memory = 3e7)
  # The smaller ridge needs the columns whitened.
  for (lambda in c(1, 1e-3)) {
    A <- kernel_operator(x, kernel, lambda)
    solution <- psd_solve(A, b, tol = 1e-4, control = control)
    expect_match(solution$stages$reason, "adds: low-rank PCG without a stored")
    expect_lt(solution$epochs, 6)
    expect_lt(sampled_residual(x, kernel, lambda, solution, b), 5e-4)
  }
})

test_that("noisy rows with a kernel of short range take few epochs", {
  skip_on_cran()
  set.seed(6)
  n <- 50000
  x <- matrix(runif(4 * n), n)
  b <- rnorm(n)
  kernel <- kernel_gaussian(0.11)
  solution <- psd_solve(kernel_operator(x, kernel, 1), b, tol = 1e-4)
  expect_gt(solution$stages$neighbours, 0)
  expect_lte(solution$epochs, 15)
  expect_lt(sampled_residual(x, kernel, 1, solution, b), 5e-4)
})

test_that("neighbours are found where distance does not tell them", {
  set.seed(3)
  x <- random_matrix(900, 2)
  b <- rnorm(900)
  # Points are alike when their first feature differs by a whole period.
  period <- function(x) cbind(cos(9 * x[, 1]), sin(9 * x[, 1]), x[, 2] / 9)
  kernel <- kernel_custom(function(x, z) {
    kernel_matrix(period(x), period(z), kernel_laplace(1))
  })
  A <- kernel_operator(x, kernel, 1e-3)
  solution <- pcg_solve(A, b, rank = 20, neighbours = 100)
  expect_lt(solution$epochs, 30)
  expect_lt(true_residual(as.matrix(A), solution$x, b), 1e-6)
})

test_that("neighbours serve clusters of unlike density in many features", {
  # Groups that straddled two clusters took over 200 epochs on these.
  for (seed in 1:3) {
    set.seed(seed)
    own <- sample(12, 2500, TRUE)
    x <- 10 * matrix(rnorm(96), 12)[own, ] +
      matrix(rnorm(20000), 2500) * 0.2 * 5^(own / 12)
    A <- kernel_operator(x, kernel_gaussian(4), 1e-4)
    b <- rnorm(2500)
    solution <- pcg_solve(A, b, rank = 0, neighbours = 140)
    expect_lt(solution$epochs, 40)
    expect_lt(true_residual(as.matrix(A), solution$x, b), 1e-6)
  }
})

test_that("they serve such clusters in four to six features too", {
  # Groups that straddled two clusters took over 150 epochs in four and in six.
  for (p in 4:6) {
    set.seed(2)
    own <- sample(12, 4000, TRUE)
    x <- 10 * matrix(rnorm(12 * p), 12)[own, ] +
      matrix(rnorm(4000 * p), 4000) * 0.2 * 5^(own / 12)
    A <- kernel_operator(x, kernel_gaussian(4), 1e-4)
    solution <- pcg_solve(A, rnorm(4000), rank = 0, neighbours = 140)
    expect_lt(solution$epochs, 70)
  }
})

test_that("points on a line keep their groups, and need few epochs", {
  set.seed(1)
  x <- cbind(runif(4000, 0, 20))
  A <- kernel_operator(x, kernel_matern(4, 1.5), 1e-4)
  expect_lt(pcg_solve(A, rnorm(4000), rank = 0, neighbours = 40)$epochs, 20)
})

test_that("groups are found among copies, outliers and huge distances", {
  set.seed(5)
  x <- random_matrix(400, 8)
  b <- rnorm(400)
  cases <- list(
    x[rep(1:4, 100), ], x[sample(60, 400, TRUE), ], x / rchisq(400, 1),
    x * 10^sample(c(0, 100), 400, TRUE)
  )
  for (points in cases) {
    A <- kernel_operator(points, kernel_laplace(3), 0.1)
    solution <- pcg_solve(A, b, rank = 3, neighbours = 40)
    expect_lt(true_residual(as.matrix(A), solution$x, b), 1e-6)
  }
})

test_that("both large preconditioners work on a cluster", {
  skip_on_cran()
  set.seed(4)
  cluster <- local_cluster("psock", 2)
  x <- matrix(runif(1e5, -6, 6), ncol = 2)
  b <- sin(x[, 1]) + rnorm(50000, sd = 0.1)
  cases <- list(
    averages = list(kernel_matern(2, 1.5), 1e9),
    `without a stored` = list(kernel_polynomial(12, 0.01, 1), 3e7)
  )
  for (name in names(cases)) {
    kernel <- cases[[name]][[1]]
    bytes <- cases[[name]][[2]]
    control <- solver_control(cluster = cluster, max_memory = bytes)
    A <- kernel_operator(x, kernel, 0.1)
    solution <- psd_solve(A, b, tol = 1e-4, control = control)
    expect_match(solution$stages$reason, paste0("adds: [^,]*", name))
    expect_lt(sampled_residual(x, kernel, 0.1, solution, b), 5e-4)
  }
})

test_that("Ctrl-C stops their set-up within a second", {
  skip_on_cran()
  skip_without_signals()
  skip_if(nzchar(Sys.getenv("ASAN_OPTIONS")), "a sanitized build is far slower")
  plane <- interrupt_child(
    psd_solve(A, rep(y, 8)),
    prepare = A <- kernel_operator(
      matrix(rnorm(96e4), ncol = 2), kernel_matern(1, 1.5), 0.05
    ),
    delay = 2
  )
  frugal <- interrupt_child(
    psd_solve(
      kernel_operator(x, kernel_matern(4), 0.1), y,
      control = solver_control(max_memory = 3e8)
    ),
    delay = 2
  )
  expect_lt(max(plane$seconds, frugal$seconds), 1)
})

test_that("the automatic method needs no room for plans that it passes over", {
  set.seed(5)
  n <- 3000
  x <- matrix(runif(2 * n), n)
  b <- rnorm(n)
  A <- kernel_operator(x, kernel_matern(0.3), 1)
  exact <- solve(as.matrix(A), b)
  for (spare in c(1, 1e5, 9e5)) {
    bytes <- operator_bytes(A) + 8 * 22 * n + spare
    control <- solver_control(max_memory = bytes)
    solution <- psd_solve(A, b, tol = 1e-8, control = control)
    expect_equal(solution$x, exact, tolerance = 1e-6)
    expect_error(
      psd_solve(A, b, "scrcd", control = control),
      class = "scrcd_error_memory"
    )
  }
})
