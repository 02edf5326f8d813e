exact_residual <- function(A, x, b) {
  sqrt(max(colSums(as.matrix(operator_apply(A, x) - b)^2) /
    colSums(as.matrix(b)^2)))
}

test_that("a solve on the near-linear product says so, and is true to tol", {
  set.seed(1)
  problem <- spatial_problem()
  A <- kernel_operator(problem$x, problem$kernel, 0.1)
  b <- cbind(problem$y, 0, 1e-8 * rnorm(15000))
  for (tol in c(1e-3, 1e-8)) {
    solution <- psd_solve(A, b, tol = tol)
    expect_true(solution$converged && solution$residual_sampled)
    exact <- exact_residual(A, solution$x[, -2], b[, -2])
    expect_lt(abs(solution$residual - exact), tol / 50)
  }
  expect_output(print(solution), "checked on sampled rows")

  control <- solver_control(full_pass = TRUE)
  full <- psd_solve(A, problem$y, control = control)
  expect_false(full$residual_sampled)
  expect_equal(full$residual, exact_residual(A, full$x, problem$y))
  expect_fault(solver_control(full_pass = NA), "`full_pass`")
})

test_that("it solves the system whose dense inverse is known", {
  set.seed(2)
  # On a line, the inverse of exp(-|x - z|) is tridiagonal.
  x <- cumsum(runif(8000, 0.5, 1.5))
  b <- rnorm(8000)
  link <- exp(-diff(x) / 2)
  off <- -link / (1 - link^2)
  extra <- link^2 / (1 - link^2)
  expected <- (1 + c(extra, 0) + c(0, extra)) * b +
    c(off * b[-1], 0) + c(0, off * b[-8000])
  for (norm in c("l1", "l2")) {
    A <- kernel_operator(x, kernel_laplace(2, norm), 0)
    solution <- cg_solve(A, b, tol = 1e-10)
    expect_true(solution$residual_sampled)
    expect_close(solution$x, expected, 1e-8)
  }
})

test_that("a fit on copies of points is the dense, weighted one", {
  set.seed(3)
  problem <- spatial_problem(300, 3)
  rows <- c(1:300, sample(300, 9700, replace = TRUE))
  fit <- krr_fit(problem$x[rows, ], problem$y[rows],
    kernel = problem$kernel, lambda = 1, scale = FALSE, tol = 1e-9
  )
  z <- matrix(runif(60), ncol = 3)
  weights <- tabulate(rows)
  expected <- dense_krr(problem$x, problem$y, problem$kernel, 1, z, weights)
  expect_close(predict(fit, z), expected, 1e-7)
})

test_that("a tolerance near rounding, or little memory, gets a full pass", {
  set.seed(4)
  problem <- spatial_problem(8000, 1)
  A <- kernel_operator(problem$x, problem$kernel, 0.01)
  tight <- quietly(pcg_solve(A, problem$y, 200, tol = 1e-13))
  expect_equal(tight$residual, exact_residual(A, tight$x, problem$y))

  A <- kernel_operator(problem$x, problem$kernel, 1e4)
  expect_true(cg_solve(A, problem$y)$residual_sampled)
  control <- solver_control(max_memory = 4e6)
  expect_false(cg_solve(A, problem$y, control = control)$residual_sampled)
})

test_that("a ridge path takes it for every lambda", {
  set.seed(5)
  problem <- spatial_problem(8000, 1)
  lambdas <- c(10, 0.1, 0.01)
  run <- solve_path_together(
    problem$x, problem$kernel, matrix(problem$y), rep(1, 8000), lambdas,
    solver_arguments("auto")
  )
  expect_true(run$solution$residual_sampled)
  for (k in 1:3) {
    A <- kernel_operator(problem$x, problem$kernel, lambdas[k])
    expect_lt(exact_residual(A, run$solution$x[, k], problem$y), 1.02e-6)
  }
})

test_that("predictions, effects and standard errors match exact ones", {
  set.seed(6)
  problem <- spatial_problem()
  fit <- krr_fit(problem$x, problem$y,
    kernel = problem$kernel, lambda = 0.01, scale = FALSE
  )
  z <- rbind(matrix(runif(3e4, -0.2, 1.2), ncol = 2), problem$x[1:9, ], 1e6)
  fast <- predict(fit, z)
  full <- predict(fit, z, control = solver_control(full_pass = TRUE))
  expect_false(identical(fast, full))
  expect_close(fast, full, 1e-9)

  rows <- 1:40
  r <- sqrt(3) * plain_distances(z[rows, ], problem$x, 0.3)
  gaps <- outer(z[rows, 1], problem$x[, 1], `-`)
  slopes <- (-3 / 0.3^2 * gaps * exp(-r)) %*% fit$coefficients
  fast <- krr_effects(fit, z)$pointwise
  full <- krr_effects(fit, z, control = solver_control(full_pass = TRUE))
  expect_close(fast[rows, 1], slopes, 1e-6)
  expect_close(full$pointwise[rows, 1], slopes, 1e-6)
  expect_false(identical(fast, full$pointwise))
  expect_fault(krr_effects(fit, z, control = list()), "`control`")

  A <- kernel_operator(problem$x, problem$kernel, 0.01)
  k <- plain_kernel(problem$kernel, problem$x, z[1:3, ])
  s <- psd_solve(A, k, tol = 1e-8)$x
  control <- start_clock(solver_control())
  expect_close(
    exact_variance(fit_posterior(fit), z[1:20, ], control)[1:3],
    1 - colSums(s * (2 * k - operator_apply(A, s))), 1e-6
  )
})

test_that("a checkpoint resumes, and a cluster changes nothing", {
  set.seed(7)
  problem <- spatial_problem(8000, 1)
  A <- kernel_operator(problem$x, problem$kernel, 1)
  control <- solver_control(checkpoint = withr::local_tempfile())
  quietly(cg_solve(A, problem$y, max_epochs = 5, control = control))
  resumed <- cg_solve(A, problem$y, control = control)
  expect_identical(resumed$history$epoch[6:7], c(5, 5))
  expect_true(resumed$residual_sampled)
  expect_lt(exact_residual(A, resumed$x, problem$y), 1.02e-6)

  skip_on_cran()
  cluster <- local_cluster("psock", 1)
  spread <- cg_solve(A, problem$y, control = solver_control(cluster = cluster))
  expect_identical(spread$x, cg_solve(A, problem$y)$x)
  control <- solver_control(cluster = cluster, full_pass = TRUE)
  full <- cg_solve(A, problem$y, control = control)
  expect_false(full$residual_sampled)
  expect_equal(full$residual, exact_residual(A, full$x, problem$y))
})

test_that("Ctrl-C stops it within a second", {
  skip_without_signals()
  skip_if(nzchar(Sys.getenv("ASAN_OPTIONS")), "a sanitized build is far slower")
  run <- interrupt_child(
    cg_solve(A, rep(y, 2), tol = 0, max_epochs = Inf),
    prepare = A <- kernel_operator(matrix(x[, 1:6], ncol = 3), kernel_matern(1))
  )
  expect_lt(run$seconds, 1)
})

test_that("two scales on a plane get the averages that one field gets", {
  set.seed(31)
  x <- matrix(runif(40000), ncol = 2)
  kernel <- kernel_matern(c(1, 2), 0.5) + 0.3 * kernel_matern(0.02, 1.5)
  b <- rnorm(20000)
  solution <- psd_solve(kernel_operator(x, kernel, 0.01), b)
  expect_match(solution$stages$reason[1], "PCG with averages")
  rows <- 1:50
  K <- plain_kernel(kernel_matern(c(1, 2), 0.5), x[rows, ], x) +
    0.3 * plain_kernel(kernel_matern(0.02, 1.5), x[rows, ], x)
  expect_close(K %*% solution$x + 0.01 * solution$x[rows], b[rows], 1e-5)
})
