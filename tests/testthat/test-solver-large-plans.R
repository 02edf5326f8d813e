# What only systems of thousands of rows reach.

solved_by <- function(A, b, changes, ...) {
  solver <- solver_arguments("auto", ...)
  plan <- utils::modifyList(psd_plan(A, NCOL(b), solver), changes)
  run_solver(solver, list(
    method = "pcg", b = b, unknowns = A$n,
    solve = function(session) cpp_psd_solve(A, cbind(b), plan, session)
  ))$solution
}

test_that("rough sweeps neither limit SC-RCD nor fake its residual", {
  set.seed(1)
  x <- cbind(random_matrix(4200, 4), diag(6)[sample(6, 4200, TRUE), ])
  b <- cbind(sin(x[, 1]), stats::rnorm(4200), 0)
  for (kernel in list(kernel_gaussian(2), kernel_matern(2) + kernel_linear())) {
    A <- kernel_operator(x, kernel, 1e-3)
    dense <- as.matrix(A)
    gaps <- double()
    note_gap <- function(state) {
      truth <- max(sqrt(colSums((dense %*% state$x - b)^2) / colSums(b^2))[1:2])
      gaps <<- c(gaps, abs(state$residual / truth - 1))
    }
    solution <- scrcd_solve(A, b, 200, 400,
      tol = 1e-9, control = solver_control(callback = note_gap)
    )
    expect_lt(true_residual(dense, solution$x[, 2], b[, 2]), 1.1e-9)
    expect_lt(max(gaps), 0.5)
    # In full precision, the first gaps would be of the order of rounding.
    expect_gt(max(gaps[2:4]), 1e-9)
  }
})

test_that("the epochs of averages do not grow with the density", {
  skip_on_cran()
  epochs <- vapply(c(1e4, 2e5), function(n) {
    set.seed(2)
    x <- random_matrix(n, 2) / 50 + sample(0:3, n, TRUE) / 4
    A <- kernel_operator(x, kernel_matern(0.1), 0.05)
    b <- sin(20 * x[, 1]) + stats::rnorm(n)
    solution <- solved_by(A, b, list(method = "averages", neighbours = 100))
    rows <- 1:200
    image <- kernel_matrix(x[rows, ], x, kernel_matern(0.1)) %*% solution$x
    expect_close(c(image) + 0.05 * solution$x[rows], b[rows], 1e-5)
    solution$epochs
  }, double(1))
  expect_lte(epochs[2], epochs[1] + 3)
})

test_that("averages take copies, and weights that differ widely", {
  set.seed(3)
  x <- random_matrix(40, 2)[sample(40, 3000, TRUE), ]
  x[1:1500, ] <- x[1:1500, ] + random_matrix(1500, 2) / 1000
  A <- krr_operator(x, kernel_matern(1), 0.1, exp(stats::rnorm(3000, sd = 2)))
  b <- stats::rnorm(3000)
  solution <- solved_by(A, b, list(method = "averages", neighbours = 60))
  expect_lt(true_residual(as.matrix(A), solution$x, b), 1.1e-6)
  expect_lt(solution$epochs, 40)
})

path_residuals <- function(x, kernel, y, lambdas, alpha, rows = 1:100) {
  image <- kernel_matrix(x[rows, ], x, kernel) %*% alpha +
    t(t(alpha[rows, ]) * lambdas)
  abs(image - y[rows])
}

test_that("a path in the plane solves every lambda in few passes", {
  set.seed(4)
  x <- matrix(stats::runif(6e4), ncol = 2)
  y <- cbind(sin(9 * x[, 1]) + stats::rnorm(3e4))
  lambdas <- c(0.01, 0.1, 1)
  kernel <- kernel_matern(0.05)
  run <- solve_path_together(
    x, kernel, y, rep(1, 3e4), lambdas, solver_arguments("auto")
  )
  expect_lt(max(path_residuals(x, kernel, y, lambdas, run$solution$x)), 2e-5)
  expect_lt(run$solution$epochs, 40)
})

test_that("a run that lags goes on with more neighbours, from its iterate", {
  skip_on_cran()
  set.seed(5)
  p <- sample(c(3, 6, 12), 1)
  x <- matrix(stats::rnorm(5000 * p), 5000) / sqrt(stats::rchisq(5000, 3))
  A <- kernel_operator(x, kernel_gaussian(sqrt(p) / 2), 1e-6)
  b <- stats::rnorm(5000)
  energies <- double()
  note_energy <- function(state) energies <<- c(energies, sum(b * state$x))
  control <- solver_control(max_memory = 1e8, callback = note_energy)
  solution <- psd_solve(A, b, control = control)
  stages <- utils::tail(solution$stages, 2)
  expect_equal(stages$neighbours[2], 2 * stages$neighbours[1])
  # It rises with each step, and would fall back in a start from 0.
  expect_gt(
    min(energies[-seq_len(stages$first_epoch[2])]),
    energies[stages$first_epoch[1] + 10]
  )
  expect_lt(true_residual(as.matrix(A), solution$x, b), 1.1e-6)
})

test_that("a path solves for random effects, with all lambda at once", {
  set.seed(6)
  n <- 12000
  x <- cbind(random_matrix(n, 4), sample(3000, n, TRUE))
  y <- cbind(sin(x[, 1]) + stats::rnorm(3000)[x[, 5]] + stats::rnorm(n))
  kernel <- kernel_gaussian(3, on = 1:4) + kernel_group(5)
  lambdas <- 10^(-3:1)
  run <- solve_path_together(
    x, bound_to_points(kernel, list(x = x))$kernel, y, rep(1, n), lambdas,
    solver_arguments("auto")
  )
  expect_lt(max(path_residuals(x, kernel, y, lambdas, run$solution$x)), 2e-5)
  expect_lt(run$solution$epochs, 70)
})

test_that("a path takes more pivots than it can store", {
  skip_on_cran()
  set.seed(7)
  x <- random_matrix(5e4, 4)
  y <- cbind(sin(x[, 1]) + stats::rnorm(5e4))
  kernel <- kernel_gaussian(2)
  lambdas <- c(0.03, 0.1)
  control <- solver_control(max_memory = 1e8)
  run <- solve_path_together(
    x, kernel, y, rep(1, 5e4), lambdas,
    solver_arguments("auto", control = control)
  )
  expect_lt(max(path_residuals(x, kernel, y, lambdas, run$solution$x)), 2e-5)
  expect_lt(run$solution$epochs, 25)
})
