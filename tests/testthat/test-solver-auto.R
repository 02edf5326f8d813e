test_that("the choice follows the size and the decay, and says why", {
  set.seed(1)
  solve_with <- function(x, kernel, lambda, ...) {
    A <- kernel_operator(x, kernel, lambda)
    b <- sin(x[, 1])
    solution <- psd_solve(A, b, ...)
    expect_lt(sqrt(sum((operator_apply(A, solution$x) - b)^2) / sum(b^2)), 1e-6)
    solution
  }
  small <- solve_with(random_matrix(300, 2), kernel_gaussian(1), 0.01)
  expect_output(print(summary(small)), "Cholesky. A dense factorisation")

  x <- random_matrix(5000, 3)
  fast <- solve_with(x, kernel_gaussian(2), 0.01)
  expect_identical(fast$method, "pcg")
  expect_lt(fast$stages$rank, 500)
  expect_lt(fast$epochs, 7)
  expect_output(print(summary(fast)), "PCG, rank .*low-rank PCG")

  control <- solver_control(max_memory = 1e8)
  slow <- solve_with(x, kernel_laplace(1), 1e-5, control = control)
  expect_gt(slow$stages$neighbours, 0)
})

test_that("a stored matrix gets SC-RCD when Cholesky does not fit", {
  set.seed(2)
  system <- kernel_system(900, lambda = 0.01)
  control <- solver_control(max_memory = 4e6)
  solution <- psd_solve(system$matrix, system$b, tol = 1e-10, control = control)
  expect_identical(solution$method, "scrcd")
  expect_close(solution$x, solve(system$matrix, system$b), 1e-6)
})

test_that("a stalled method hands its iterate on", {
  skip_if_not_installed("Matrix")
  set.seed(3)
  # Conjugate gradients need about n steps on a path's Laplacian.
  n <- 3000
  A <- Matrix::bandSparse(n,
    k = 0:1, diagonals = list(rep(2, n), rep(-1, n - 1)), symmetric = TRUE
  )
  b <- rnorm(n)
  solution <- psd_solve(A, b)
  expect_identical(
    c(solution$stages$method[1], solution$method), c("pcg", "direct")
  )
  expect_gt(solution$stages$first_epoch[2], 0)
  expect_output(print(summary(solution)), "too slow")
  expect_close(solution$x, as.vector(Matrix::solve(A, b)), 1e-6)

  easy <- psd_solve(A + Matrix::Diagonal(n), b)
  expect_identical(easy$stages$method, "pcg")
})

test_that("an option of one method selects it", {
  set.seed(4)
  system <- kernel_system()
  method <- function(...) psd_solve(system$operator, system$b, ...)$method
  expect_identical(method(block_size = 70), "scrcd")
  expect_identical(method(neighbours = 40), "pcg")
  expect_identical(
    psd_solve(system$operator, system$b, rank = 9)$stages$rank, 9L
  )
})

test_that("several lambda share passes and equal separate solves", {
  set.seed(5)
  x <- random_matrix(1500, 3)
  y <- cbind(sin(x[, 1]), rnorm(1500))
  w <- runif(1500, 0.5, 2)
  lambdas <- 10^(-7:1)
  for (kernel in list(kernel_gaussian(2), kernel_matern(1))) {
    starts <- 0
    count <- function(state) starts <<- starts + (state$epoch == 0)
    solver <- solver_arguments(
      "auto", control = solver_control(callback = count)
    )
    alpha <- solve_path(x, kernel, y, w, lambdas[-(1:3)], solver)
    image <- plain_kernel(kernel, x) %*% alpha +
      alpha * outer(1 / w, rep(lambdas[-(1:3)], each = 2))
    expect_lt(max(colSums((image - c(y))^2) / colSums(y^2)), 1e-12)
    if (kernel$name == "gaussian") expect_identical(starts, 1)
  }
})

test_that("on a slow decay, small lambda share their preconditioners", {
  set.seed(6)
  x <- random_matrix(2000, 6)
  y <- cbind(rnorm(2000), x[, 1])
  w <- runif(2000, 0.5, 2)
  kernel <- kernel_gaussian(0.9)
  K <- plain_kernel(kernel, x)
  for (lambdas in list(c(1, 1e-4, 10, 1e-6, 1e-3, 1e-5), 1e-5)) {
    epochs <- NULL
    # Too little memory for the matrix, or for a rank that would suffice alone.
    control <- solver_control(
      max_memory = 3e7, callback = function(state) {
        epochs <<- c(epochs, state$epoch)
      }
    )
    solver <- solver_arguments("auto", control = control)
    alpha <- solve_path(x, kernel, y, w, lambdas, solver)
    image <- K %*% alpha + alpha * outer(1 / w, rep(lambdas, each = 2))
    expect_lt(max(colSums((image - c(y))^2) / colSums(y^2)), 1e-12)
    expect_identical(sum(epochs == 0), 1L)
  }
})
