by_products <- function(A, ...) {
  psd_operator(nrow(A), product = function(v) A %*% v, ...)
}

test_that("a matrix known by its products is solved as by solve()", {
  set.seed(1)
  system <- kernel_system(300, lambda = 1e-3)
  A <- by_products(system$matrix)
  b <- cbind(system$b, system$x[, 2], 0)
  for (solver in list(psd_solve, cg_solve, pcg_solve)) {
    found <- solver(A, b, tol = 1e-10, max_epochs = 2000)
    expect_close(found$x, solve(system$matrix, b), 1e-6)
  }
  plain <- cg_solve(A, system$b, max_epochs = 1000)$epochs
  sketched <- pcg_solve(A, system$b, rank = 120, shift = 1e-3)
  expect_lt(sketched$epochs, plain / 10)
  expect_output(print(summary(sketched)), "rank 120. `A` has only products")
  approx <- sketch_nystrom(A, 150)
  expect_identical(approx$trace_error, NA_real_)
  expect_lt(pcg_solve(A, system$b, approx = approx)$epochs, plain / 5)
  expect_equal(as.matrix(A), system$matrix)
  expect_equal(operator_apply(A, b), system$matrix %*% b)
})

test_that("no product asks for more than a vector, at any size", {
  n <- 20000
  calls <- 0
  A <- psd_operator(n, product = function(v) {
    calls <<- calls + 1
    3 * v - c(v[-1], 0) - c(0, v[-n])
  })
  x <- sin(seq_len(n))
  found <- psd_solve(A, operator_apply(A, x), rank = 10, tol = 1e-10)
  expect_close(found$x, x, 1e-8)
  expect_lt(calls, 60)
})

test_that("singular, tiny and resumed systems of products are solved", {
  set.seed(2)
  for (values in list(2, c(3, 1, 0), c(1:40, double(110)))) {
    system <- psd_test_system(values)
    found <- psd_solve(by_products(system$A), system$b)
    expect_lt(true_residual(system$A, found$x, system$b), 1e-6)
  }
  system <- kernel_system(200, lambda = 1e-3)
  run <- function(...) {
    quietly(pcg_solve(by_products(system$matrix), system$b, rank = 30, ...))
  }
  control <- solver_control(checkpoint = withr::local_tempfile())
  first <- run(max_epochs = 10, control = control)
  expect_lt(run(control = control)$epochs, 1.3 * run()$epochs)
  expect_true(run(x0 = first)$converged)
})

test_that("methods that need entries refuse products by name", {
  A <- by_products(diag(5) + 1)
  expect_fault(scrcd_solve(A, 1:5), "\"scrcd\" needs the entries")
  expect_fault(rcd_solve(A, 1:5), "\"rcd\" needs the entries")
  expect_fault(psd_solve(A, 1:5, "direct"), "\"direct\" needs the entries")
  expect_fault(pcg_solve(A, 1:5, neighbours = 2), "`neighbours` needs")
  expect_fault(cdpp_solve(A, 1:5), "`cdpp_solve..` needs")
  expect_fault(rpcholesky(A, 2), "`rpcholesky..` needs")
  M <- diag(5) + 1
  both <- by_products(M, entries = function(i, j) M[i, j])
  expect_close(scrcd_solve(both, 1:5)$x, solve(M, 1:5), 1e-5)
})

test_that("a wrong product is named", {
  expect_fault(psd_operator(3), "`entries` must be a function")
  expect_fault(psd_operator(3, product = 1), "`product` must be a function")
  expect_fault(psd_operator(3, product = sum), "must return 3 real numbers")
  expect_fault(psd_operator(3, product = function(v) v / 0), "`product`")
  expect_fault(psd_operator(30, product = cumsum), "not symmetric")
  expect_fault(psd_operator(30, product = `-`), "indefinite")
  expect_fault(cg_solve(by_products(diag(c(9, 9, -1))), 1:3), "indefinite")
  expect_fault(by_products(diag(3), entries = outer), "disagrees")
})

test_that("a given preconditioner takes the steps of the textbook's PCG", {
  set.seed(3)
  system <- kernel_system(80, lambda = 0.1)
  A <- system$matrix
  M <- plain_kernel(kernel_gaussian(1), system$x) + diag(0.2, 80)
  # The best x in the preconditioned Krylov space.
  basis <- Reduce(function(v, k) solve(M, A %*% v), 1:3, solve(M, system$b),
    accumulate = TRUE
  )
  basis <- qr.Q(qr(do.call(cbind, basis)))
  expected <- basis %*% solve(t(basis) %*% A %*% basis, t(basis) %*% system$b)
  sparse <- Matrix::Matrix(M, sparse = TRUE)
  for (given in list(M, sparse, function(r) solve(M, r))) {
    for (operator in list(A, system$operator, by_products(A))) {
      found <- quietly(
        pcg_solve(operator, system$b, max_epochs = 4, preconditioner = given)
      )
      expect_close(found$x, c(expected), 1e-8)
    }
  }
  expect_equal(psd_solve(A, system$b, preconditioner = A)$epochs, 1)
  jacobi <- Matrix::Diagonal(x = diag(A))
  expect_true(pcg_solve(A, system$b, preconditioner = jacobi)$converged)
})

test_that("a preconditioner that is not positive definite is an error", {
  A <- diag(1:20) + 1
  with_given <- function(M, ...) pcg_solve(A, 1:20, preconditioner = M, ...)
  signs <- c(-1, rep(1, 19))
  for (given in list(
    diag(signs), Matrix::Diagonal(x = signs), matrix(1, 20, 20),
    function(r) -r, function(r) signs * r, function(r) 0 * r
  )) {
    expect_fault(with_given(given), "not positive definite", "indefinite")
  }
  expect_fault(with_given(cumsum), "not symmetric")
  expect_fault(with_given(diag(3)), "as large as `A`")
  expect_fault(with_given(1:20), "a function or a matrix")
  expect_fault(with_given(A, rank = 2), "or `rank`, not both")
  expect_fault(krr_fit(dist ~ speed, cars, preconditioner = A), "takes no")
})
