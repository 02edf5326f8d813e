# The bound is a promise about responsiveness, not a measure of speed: each of
# these calls would run for far longer.

test_that("Ctrl-C stops every phase within a second", {
  skip_on_cran()
  skip_without_signals()
  skip_if(nzchar(Sys.getenv("ASAN_OPTIONS")), "a sanitized build is far slower")
  runs <- list(
    interrupt_child(rpcholesky(kernel_operator(x), 6000)),
    interrupt_child(
      psd_solve(kernel_operator(x[1:15000, ]), y[1:15000], "direct")
    ),
    interrupt_child(scrcd_solve(kernel_operator(x), y, 10, 8000)),
    interrupt_child(krr_fit(x, y), delay = 1.5),
    interrupt_child(krr_tune(x, y), delay = 1.5),
    interrupt_child(
      krr_fit(x, y, lambda = 1, method = "nearest", neighbours = 1500),
      delay = 1.5
    ),
    interrupt_child(
      predict(fit, x[rep(1:6e4, 20), ], se.fit = TRUE),
      prepare = fit <- krr_fit(x[1:2000, ], y[1:2000], lambda = 1)
    )
  )
  for (run in runs) expect_lt(run$seconds, 1)
})

test_that("the iterate survives Ctrl-C, in C++ or in a callback", {
  skip_without_signals()
  run <- interrupt_child(
    cg_solve(A, y[1:400], tol = 0, control = slowly),
    after = list(
      kept = last_solution(), zero = cg_solve(A, y[1:400]),
      resumed = cg_solve(A, y[1:400], x0 = last_solution())
    ),
    prepare = {
      A <- kernel_operator(x[1:400, ], lambda = 0.5)
      slowly <- solver_control(callback = function(state) {
        if (state$epoch == 10) Sys.sleep(100)
      })
    }
  )$after
  expect_identical(run$kept[c("status", "epochs")], list(
    status = "interrupted", epochs = 10
  ))
  expect_lt(run$resumed$epochs, run$zero$epochs)

  kept <- interrupt_child(
    cg_solve(
      kernel_operator(x[1:6000, ], lambda = 1e-6), y[1:6000], NULL, 0, Inf,
      solver_control(callback = function(state) state$epoch != 1 || ready())
    ),
    after = last_solution()
  )$after
  expect_gt(kept$epochs, 0)
  expect_gt(max(abs(kept$x)), 0)
})

test_that("max_seconds stops with a result that can be resumed", {
  set.seed(1)
  system <- kernel_system()
  control <- solver_control(max_seconds = 1, callback = function(state) {
    if (state$epoch == 2) Sys.sleep(1)
  })
  expect_unconverged(
    stopped <- scrcd_solve(
      system$operator, system$b, 20, 30, control = control
    ),
    "max_seconds"
  )
  expect_identical(stopped$status, "max_seconds")
  expect_identical(stopped$epochs, 2)
  expect_equal(
    stopped$residual, true_residual(system$matrix, stopped$x, system$b)
  )
  expect_true(scrcd_solve(system$operator, system$b, x0 = stopped)$converged)
})

test_that("a time limit during set-up still gives a usable result", {
  set.seed(2)
  control <- solver_control(max_seconds = 1e-9)
  system <- kernel_system()
  for (solver in psd_solvers()) {
    expect_unconverged(
      stopped <- solver(system$operator, system$b, control = control)
    )
    expect_identical(stopped$x, double(150))
  }
  expect_unconverged(rpcholesky(system$operator, control = control), "rank 0")
  expect_unconverged(fit <- krr_fit(system$x, system$b, control = control))
  expect_equal(fitted(fit), predict(fit, system$x))
  expect_unconverged(fit <- krr_tune(Species ~ ., iris, control = control))
  expect_true(all(is.na(fit$tuning$error)))
  expect_equal(predict(fit, iris[1, ], "prob")[[1]], 1 / 3)
})

test_that("forked children finish after a threaded fit", {
  skip_without_signals()
  results <- callr::r(function() {
    options(scrcd.threads = 2)
    x <- cbind(sin(1:1500), cos(1:1500 / 7))
    fit <- function(...) {
      stats::fitted(scrcd::krr_fit(x, x[, 1]^2, lambda = 0.1))
    }
    c(list(fit()), parallel::mclapply(1:2, fit, mc.cores = 2))
  }, timeout = 120)
  expect_identical(results[2:3], results[c(1, 1)])
})
