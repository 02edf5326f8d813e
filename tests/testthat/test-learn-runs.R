noisy_surface <- function(n) {
  x <- matrix(rnorm(4 * n), n)
  list(x = x, y = sin(x[, 1] * x[, 2]) + x[, 3] + rnorm(n, sd = 0.2))
}

test_that("one seed gives one result, on any number of threads", {
  data <- withr::with_seed(1, noisy_surface(250))
  fits <- lapply(1:2, function(threads) {
    set.seed(2)
    krr_learn(data$x, data$y, control = solver_control(threads = threads))
  })
  fields <- c("kernel", "lambda", "coefficients", "candidates", "relevance")
  expect_identical(fits[[1]][fields], fits[[2]][fields])
})

test_that("the default tolerance leaves a thousandth of sigma", {
  set.seed(3)
  data <- noisy_surface(400)
  fit <- krr_learn(data$x, data$y, method = "pcg", rank = 30, members = 1)
  exact <- krr_fit(data$x, data$y, fit$kernel, fit$lambda, method = "direct")
  z <- random_matrix(500, 4)
  expect_lt(max(abs(predict(fit, z) - predict(exact, z))), 1e-3 * sigma(fit))
  expect_gt(fit$solution$tol, 1e-6)
  tight <- update(fit, tol = 1e-9, x0 = fit)
  expect_lt(tight$solution$residual, 1e-9)
  expect_identical(tight$kernel, fit$kernel)
})

test_that("a checkpoint or an interrupted solve goes on with the same kernel", {
  set.seed(4)
  data <- noisy_surface(80)
  path <- withr::local_tempfile()
  learn <- function(y = data$y, ..., x0 = NULL, max_epochs = 300) {
    krr_learn(data$x, y,
      method = "cg", x0 = x0, max_epochs = max_epochs,
      control = solver_control(...)
    )
  }
  expect_unconverged(first <- learn(checkpoint = path, max_epochs = 3))
  second <- learn(checkpoint = path)
  expect_identical(second[c("kernel", "lambda")], first[c("kernel", "lambda")])
  expect_true(second$solution$converged)
  expect_identical(second$solution$history$epoch[4:5], c(3, 3))
  expect_fault(learn(-data$y, checkpoint = path), "another", "checkpoint")

  stop_soon <- function(state) if (state$epoch == 2) stop("enough")
  expect_error(learn(callback = stop_soon), "enough")
  left <- last_solution()
  resumed <- learn(x0 = left)
  expect_identical(resumed$lambda, left$learned$lambda)
  expect_identical(
    main_kernel(resumed$kernel)$bandwidth,
    main_kernel(left$learned$kernel)$bandwidth
  )
})

test_that("max_seconds cuts the learning short, with a warning", {
  set.seed(5)
  data <- noisy_surface(300)
  said <- capture_warnings(fit <- krr_learn(data$x, data$y,
    control = solver_control(max_seconds = 1e-3)
  ))
  expect_match(said, "cut the learning short", all = FALSE)
  expect_true(all(is.finite(predict(fit, data$x))))
  expect_output(print(fit), "Learned")
})

test_that("the learning has a progress bar", {
  set.seed(6)
  shown <- capture_messages(krr_learn(dist ~ speed, cars,
    control = solver_control(progress = TRUE)
  ))
  expect_match(shown, "learning, candidate 1", all = FALSE)
})

test_that("Ctrl-C stops the learning within a second", {
  skip_without_signals()
  expect_lt(interrupt_child(krr_learn(x, y))$seconds, 1)
})

test_that("a cluster solves for the same kernel", {
  skip_on_cran()
  data <- withr::with_seed(7, noisy_surface(100))
  cluster <- parallel::makePSOCKcluster(1)
  withr::defer(parallel::stopCluster(cluster))
  fits <- lapply(list(NULL, cluster), function(cluster) {
    set.seed(8)
    krr_learn(data$x, data$y,
      metric = "full", transform = "ranks", method = "pcg", tol = 1e-9,
      control = solver_control(cluster = cluster)
    )
  })
  control <- solver_control(cluster = cluster)
  expect_identical(fits[[2]]$kernel, fits[[1]]$kernel)
  expect_equal(predict(fits[[2]], data$x, control = control), fitted(fits[[1]]),
    tolerance = 1e-6
  )
})

test_that("a run that is out of time starts no more work", {
  set.seed(1)
  frame <- example_frame(300)
  costly <- c("learning_sites", "rounded_cholesky", "cpp_leave_one_out")
  calls <- 0
  for (name in costly) {
    suppressMessages(trace(name, function() calls <<- calls + 1,
      where = asNamespace("scrcd"), print = FALSE
    ))
  }
  withr::defer(suppressMessages(untrace(costly, where = asNamespace("scrcd"))))
  quietly(krr_learn(y ~ ., frame, control = solver_control(max_seconds = 1e-9)))
  expect_identical(calls, 0)
  krr_fit(y ~ ., frame)
  expect_gt(calls, 0)
})

test_that("a lambda that the clock cut short leaves no checkpoint in the way", {
  set.seed(1)
  frame <- example_frame(100)
  path <- withr::local_tempfile()
  for (verb in list(krr_fit, krr_tune)) {
    run <- function(...) {
      verb(y ~ ., frame, control = solver_control(checkpoint = path, ...))
    }
    quietly(run(max_seconds = 1e-9))
    expect_true(run()$solution$converged)
    unlink(path)
  }
})

test_that("factors that no fit has room for are refused before coding", {
  frame <- data.frame(g = factor(1:1000), y = rnorm(1000), x = 1:1000)
  expect_fault(
    krr_learn(y ~ g:x, frame, control = solver_control(max_memory = 5e7)),
    "Coding.*`g` has 1000 levels", "memory"
  )
})
