test_that("every solver's history has its errors in the norm of A", {
  set.seed(1)
  system <- kernel_system(120)
  b <- cbind(system$b, 1e6 * system$x[, 1])
  solution <- solve(system$matrix, b)
  for (solver in psd_solvers()) {
    expected <- NULL
    note <- function(state) {
      gaps <- state$x - solution
      ratios <- colSums(gaps * system$matrix %*% gaps) / colSums(solution * b)
      expected <<- c(expected, sqrt(max(ratios)))
    }
    run <- function(...) {
      set.seed(2)
      control <- solver_control(...)
      quietly(solver(system$operator, b, max_epochs = 5, control = control))
    }
    plain <- run(callback = note)
    found <- run(solution = solution)
    expect_identical(found$x, plain$x)
    expect_lt(max(abs(found$history$error - expected)), 1e-10)
  }
})

test_that("the bound is that of Theorem 3.2, and holds on average", {
  set.seed(1)
  system <- psd_test_system(c(rep(20, 5), seq(1, 0.3, length.out = 55)))
  approx <- rpcholesky(system$A, 8)
  run <- function(solver = scrcd_solve, ...) {
    quietly(solver(system$A, system$b, ...,
      block_size = 5, tol = 0, max_epochs = 6,
      control = solver_control(solution = system$x)
    ))$history
  }
  runs <- replicate(40, simplify = FALSE, {
    run(approx = approx, sampling = "diagonal", replace = TRUE)
  })
  first <- runs[[1]]
  S <- approx$pivots
  left <- with(system, A[-S, -S] - A[-S, S] %*% solve(A[S, S], A[S, -S]))
  rate <- min(eigen(left)$values) / sum(diag(left))
  decay <- (1 - rate)^(5 * first$iteration / 2)
  expect_close(first$bound, first$error[1] * decay, 1e-8)
  squares <- rowMeans(vapply(runs, function(own) own$error^2, first$error))
  expect_true(all(sqrt(squares[-1]) < first$bound[-1]))
  plain <- run(rcd_solve)
  rate <- 0.3 / sum(diag(system$A))
  expect_close(plain$bound, (1 - rate)^(5 * plain$iteration / 2), 1e-8)
  expect_null(run(rank = 8)$bound)
  expect_null(run(rank = 8, sampling = "diagonal", accelerate = TRUE)$bound)
  expect_true("Bound for RCD (diagonal)" %in% drawn_text(plot_history(plain)))
})

test_that("the ridge bounds the rate of a large kernel matrix", {
  set.seed(1)
  A <- kernel_operator(random_matrix(2100, 2), kernel_gaussian(1), 0.5)
  x <- rnorm(2100)
  found <- quietly(scrcd_solve(A, operator_apply(A, x), 30, 100, "diagonal",
    max_epochs = 3, control = solver_control(solution = x)
  ))
  rate <- 0.5 / (found$stages$trace_error * 2100 * 1.5)
  history <- found$history
  decay <- (1 - rate)^(100 * history$iteration / 2)
  expect_close(history$bound, history$error[1] * decay, 1e-8)
  expect_true(all(history$error <= history$bound))
})

test_that("errors are drawn if all have them, and join a checkpoint's rows", {
  set.seed(1)
  system <- kernel_system(60)
  path <- withr::local_tempfile()
  run <- function(...) {
    quietly(cg_solve(system$matrix, system$b, NULL, 0, 3, solver_control(...)))
  }
  plain <- run(checkpoint = path)
  solution <- solve(system$matrix, system$b)
  later <- run(checkpoint = path, solution = solution)
  expect_equal(is.na(later$history$error), rep(c(TRUE, FALSE), each = 4))
  expect_equal(sum(!is.na(run(checkpoint = path)$history$error)), 4)
  expect_true("Relative error in the norm of A" %in% drawn_text(plot(later)))
  expect_true("Relative residual" %in% drawn_text(plot_history(plain, later)))
  expect_fault(plot_history(plain, measure = "error"), "needs a `solution`")
  expect_fault(run(solution = 1:3), "shape of `b`")
  known <- solver_control(solution = solution)
  expect_fault(krr_fit(dist ~ speed, cars, control = known), "is for the")
  expect_fault(scrcd_lstsq(system$x, system$b, control = known), "is for the")
})
