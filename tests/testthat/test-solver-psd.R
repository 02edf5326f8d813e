test_that("every solver equals solve() on every kind of operator", {
  skip_if_not_installed("Matrix")
  set.seed(1)
  system <- kernel_system(lambda = 0.5)
  A <- system$matrix
  custom <- kernel_custom(
    function(x, z) plain_kernel(kernel_gaussian(1.5), x, z)
  )
  operators <- list(
    dense = A, kernel = system$operator,
    sparse = Matrix::Matrix(A, sparse = TRUE), packed = Matrix::Matrix(A),
    callback = psd_operator(150, function(i, j) A[i, j]),
    custom = kernel_operator(system$x, custom, 0.5)
  )
  solvers <- psd_solvers()
  for (kind in names(operators)) {
    for (name in names(solvers)) {
      solution <- solvers[[name]](operators[[kind]], system$b, tol = 1e-11)
      expect_close(solution$x, solve(A, system$b), 1e-8, paste(kind, name))
      residual <- true_residual(A, solution$x, system$b)
      expect_lt(abs(solution$residual - residual), 1e-13)
    }
  }
})

test_that("columns are solved together, and a zero one gives zeros", {
  set.seed(2)
  system <- kernel_system(lambda = 0.5)
  b <- cbind(a = system$b, zero = 0, tiny = 1e-90, random_matrix(150, 12))
  for (solver in psd_solvers()) {
    solution <- solver(system$operator, b, tol = 1e-10)
    expect_identical(colnames(solution$x), colnames(b))
    expect_identical(solution$x[, "zero"], double(150))
    for (k in c(1, 3, 15)) {
      expect_close(solution$x[, k], solve(system$matrix, b[, k]), 1e-7)
    }
    zero <- solver(system$operator, double(150), x0 = system$b)
    expect_identical(zero[c("x", "converged", "residual")], list(
      x = double(150), converged = TRUE, residual = 0
    ))
  }
})

test_that("any start works, and a solution needs no epoch", {
  set.seed(3)
  system <- kernel_system(lambda = 0.5)
  exact <- solve(system$matrix, system$b)
  for (solver in psd_solvers()) {
    far <- solver(system$operator, system$b, x0 = rnorm(150, 50), tol = 1e-10)
    expect_close(far$x, exact, 1e-7)
    expect_identical(solver(system$operator, system$b, x0 = far)$epochs, 0)
  }
})

test_that("tiny systems and oversized settings need no warning", {
  set.seed(4)
  for (n in 1:3) {
    system <- kernel_system(n)
    defaults <- list(scrcd_solve, rcd_solve, pcg_solve, cdpp_solve)
    for (solver in c(psd_solvers(), defaults)) {
      solution <- expect_silent(solver(system$operator, system$b, tol = 1e-10))
      expect_close(solution$x, solve(system$matrix, system$b), 1e-7)
    }
  }
})

test_that("singular systems converge in range, and warn outside it", {
  set.seed(5)
  A <- with_spectrum(c(runif(40, 0.5, 1), double(40)))
  inside <- drop(A %*% rnorm(80))
  outside <- rnorm(80)
  for (solver in psd_solvers()) {
    expect_lt(true_residual(A, solver(A, inside, tol = 1e-9)$x, inside), 1e-9)
    expect_unconverged(solution <- solver(A, outside, max_epochs = 30))
    expect_true(all(is.finite(solution$x)))
    expect_equal(solution$residual, true_residual(A, solution$x, outside),
      tolerance = 1e-5
    )
    expect_unconverged(zero <- solver(matrix(0, 3, 3), 1:3, max_epochs = 3))
    expect_equal(zero$residual, 1)
  }
  shortest <- pseudo_inverse(A) %*% inside
  expect_close(psd_solve(A, inside, "direct")$x, shortest, 1e-10)
})

test_that("an exact low-rank part converges at once", {
  set.seed(6)
  A <- tcrossprod(random_matrix(90, 6))
  b <- drop(A %*% rnorm(90))
  solution <- scrcd_solve(A, b, rank = 20, tol = 1e-10)
  expect_identical(solution$epochs, 0)
  expect_lt(true_residual(A, solution$x, b), 1e-10)
  expect_identical(pcg_solve(A + diag(90), b, 20, shift = 1)$epochs, 1)
})

test_that("PCG takes the steps of the preconditioner F F' + shift I", {
  set.seed(7)
  system <- kernel_system()
  approx <- rpcholesky(system$matrix - diag(0.05, 150), 10)
  direction <- solve(tcrossprod(approx$factor) + diag(0.05, 150), system$b)
  first <- direction * sum(direction * system$b) / energy(
    system$matrix, direction
  )
  step <- function(...) {
    last_iterate(pcg_solve, b = system$b, approx = approx, max_epochs = 1, ...)
  }
  expect_close(step(A = system$operator), first, 1e-10)
  expect_close(step(A = system$matrix, shift = 0.05), first, 1e-10)
  expect_true(pcg_solve(system$matrix, system$b, 50, shift = 0.5)$converged)
})

test_that("with all neighbours, the preconditioner is the inverse", {
  set.seed(8)
  system <- kernel_system(300)
  for (A in system[c("operator", "matrix")]) {
    expect_identical(pcg_solve(A, system$b, 10, neighbours = 300)$epochs, 1)
  }
})

test_that("a set-up partly in single precision costs no accuracy", {
  skip_on_cran()
  set.seed(9)
  x <- random_matrix(4000, 5)
  A <- kernel_operator(x, kernel_gaussian(2), 1e-3)
  b <- rnorm(4000)
  approx <- rpcholesky(kernel_operator(x, kernel_gaussian(2)), 800)
  # With all in double precision; the plain matrix has no ridge to allow less.
  stored <- as.matrix(A)
  double <- scrcd_solve(stored, b, 500, 1200, tol = 1e-9)
  given <- pcg_solve(A, b, approx = approx, tol = 1e-9)
  for (simd in cpp_instruction_sets()) {
    withr::local_options(scrcd.simd = simd)
    pcg <- pcg_solve(A, b, 800, tol = 1e-9)
    expect_lt(true_residual(stored, pcg$x, b), 1e-9)
    expect_lte(pcg$epochs, 1.15 * given$epochs)
  }
  withr::local_options(scrcd.simd = "auto")
  expect_lte(
    scrcd_solve(A, b, 500, 1200, tol = 1e-9)$epochs, 1.2 * double$epochs
  )
})

test_that("a seed fixes the result on any number of threads", {
  set.seed(10)
  system <- kernel_system(1300, lambda = 0.01)
  b <- cbind(system$b, 1)
  for (solver in psd_solvers(200, 400)) {
    run <- function(threads, seed = 1) {
      control <- solver_control(threads = threads)
      withr::with_seed(seed, last <- quietly(
        solver(system$operator, b, max_epochs = 3, control = control)
      ))
      last$x
    }
    expect_identical(run(1), run(2))
  }
  expect_false(identical(run(2), run(2, seed = 2)))
})

test_that("not converging warns, and returns the last iterate", {
  set.seed(11)
  system <- kernel_system(lambda = 1e-4)
  for (solver in psd_solvers()[-(1:2)]) {
    expect_unconverged(
      solution <- solver(system$operator, system$b, max_epochs = 6),
      "Raise `max_epochs`"
    )
    expect_identical(solution$status, "max_epochs")
    expect_lte(solution$epochs, 6 + 1e-9)
    expect_equal(solution$residual, tail(solution$history$residual, 1))
    expect_equal(
      solution$residual, true_residual(system$matrix, solution$x, system$b)
    )
  }
  expect_unconverged(
    psd_solve(system$operator, system$b, tol = 0), "Raise `tol`"
  )
})

test_that("noise-free data with a tiny ridge converges or warns truthfully", {
  set.seed(12)
  system <- kernel_system(200, p = 1, lambda = 1e-12)
  b <- sin(system$x[, 1])
  for (solver in psd_solvers()) {
    solution <- quietly(solver(system$operator, b, max_epochs = 50))
    residual <- true_residual(system$matrix, solution$x, b)
    expect_equal(solution$residual, residual, tolerance = 1e-2)
    expect_identical(solution$converged, residual <= 1e-6)
  }
})

test_that("bad solver arguments are named", {
  A <- diag(4)
  expect_fault(psd_solve(1:4, 1:4), "`A`")
  expect_fault(psd_solve(A, 1:3), "`b`", "shape")
  expect_fault(psd_solve(A, letters[1:4]), "`b`")
  expect_fault(psd_solve(A, 1:4, "lu"), "`method`")
  expect_fault(psd_solve(A, 1:4, rnak = 1), "`rnak`")
  expect_fault(psd_solve(A, 1:4, "cg", rank = 1), "`rank` for method")
  expect_fault(psd_solve(A, 1:4, tol = -1), "`tol`")
  expect_fault(psd_solve(A, 1:4, max_epochs = NA), "`max_epochs`")
  expect_fault(psd_solve(A, 1:4, x0 = A), "`x0`")
  expect_fault(psd_solve(A, 1:4, control = list()), "`control`")
  expect_fault(scrcd_solve(A, 1:4, block_size = 0), "`block_size`")
  expect_fault(scrcd_solve(A, 1:4, sampling = "all"), "`sampling`")
  expect_fault(scrcd_solve(A, 1:4, replace = TRUE), "`replace")
  expect_fault(scrcd_solve(A, 1:4, approx = rpcholesky(diag(3))), "`approx`")
  expect_fault(pcg_solve(A, 1:4, shift = 0), "`shift`")
  expect_fault(solver_control(threads = 0), "`threads`")
  expect_fault(solver_control(callback = 1), "`callback`")
})
