stored_fit <- function(n = 300) {
  x <- matrix(stats::rnorm(3 * n), n)
  krr_fit(x, x[, 1] + stats::rnorm(n), kernel_matern(2), 0.1)
}

kept_bytes <- function(fit) {
  store <- stores[[token_address(fit$token)]]
  if (is.null(store)) 0 else store_bytes(store)
}

errors_at <- function(fit, ...) {
  stats::predict(fit, diag(3), se.fit = TRUE, ...)$se.fit
}

test_that("a store is neither saved nor seen, and goes with its fit", {
  set.seed(1)
  fit <- stored_fit()
  saved <- serialize(fit, NULL)
  errors <- errors_at(fit)
  expect_gt(kept_bytes(fit), 8 * 300^2)
  expect_identical(serialize(fit, NULL), saved)
  copy <- unserialize(saved)
  expect_identical(copy, fit)
  expect_equal(kept_bytes(copy), 0)
  expect_equal(errors_at(copy), errors)
  store <- stores[[token_address(fit$token)]]
  rm(fit)
  gc()
  expect_null(store$system)
  expect_gt(kept_bytes(copy), 0)
})

test_that("a changed copy of a fit does not use the original's inverse", {
  set.seed(2)
  fit <- stored_fit()
  errors <- errors_at(fit)
  changed <- replace(fit, "lambda", 5)
  fresh <- unserialize(serialize(changed, NULL))
  expect_equal(errors_at(changed), errors_at(fresh))
  expect_gt(min(errors_at(changed) / errors), 1.5)
  expect_equal(errors_at(fit), errors)
})

test_that("the stores are few, and keep to `max_memory`", {
  set.seed(3)
  fits <- replicate(6, stored_fit(600), simplify = FALSE)
  expect_equal(vapply(fits, kept_bytes, 0) > 0, rep(c(FALSE, TRUE), c(2, 4)))
  errors_at(fits[[1]], control = solver_control(max_memory = 8e6))
  sizes <- vapply(fits, kept_bytes, 0)
  expect_lte(sum(sizes), 8e6)
  expect_gt(sizes[1], 0)
})

test_that("effects and draws use the inverse of the fit", {
  set.seed(4)
  fit <- stored_fit()
  system <- stores[[token_address(fit$token)]]$system
  run <- posterior_solve(fit_posterior(fit), fit$y, 1e-8, start_clock(
    solver_control(threads = 1)
  ))
  expect_match(run$solution$stages$reason, "earlier solve")
  krr_effects(fit, se = TRUE)
  simulate(fit)
  expect_identical(stores[[token_address(fit$token)]]$system, system)
})

test_that("a store serves a forked child, and outlasts a timeout", {
  skip_on_os("windows")
  set.seed(5)
  fit <- stored_fit(1500)
  errors <- errors_at(fit)
  found <- parallel::mclapply(1:2, function(k) {
    list(errors_at(fit), fitted(krr_add(fit, diag(3), 1:3)))
  }, mc.cores = 2)
  expect_equal(found[[2]], list(errors, fitted(krr_add(fit, diag(3), 1:3))))
  fresh <- unserialize(serialize(fit, NULL))
  expect_warning(
    late <- errors_at(fresh, control = solver_control(max_seconds = 1e-4)),
    "too large"
  )
  expect_true(all(late >= errors))
  expect_equal(errors_at(fresh), errors)
})

test_that("a few approximate errors do not depend on earlier calls", {
  set.seed(6)
  fit <- stored_fit(3200)
  first <- errors_at(fit, se_method = "approximate")
  expect_close(first, errors_at(fit), 0.05)
  predict(fit, random_matrix(30, 3), se.fit = TRUE, se_method = "approximate")
  expect_equal(errors_at(fit, se_method = "approximate"), first)
  expect_false(is.null(stores[[token_address(fit$token)]]$estimates$index))
})

test_that("a fit may be collected while the stores are trimmed", {
  fit <- krr_fit(dist ~ speed, cars)
  predict(fit, cars, se.fit = TRUE)
  store <- store_of(fit)
  expect_false(is.null(store$system))
  # A finalizer can run between any two steps: here, as its sizes are read.
  for (name in intersect(c("operator_bytes", "bytes"), names(store))) {
    rm(list = name, envir = store)
    makeActiveBinding(name, function() {
      forget_token(fit$token)
      1
    }, store)
  }
  expect_silent(trim_stores(list(max_memory = 0)))
  expect_null(store$system)
})

test_that("a system that is gone is an error, not a crash", {
  A <- kernel_operator(random_matrix(20, 2), kernel_gaussian(1), 0.1)
  released <- cpp_kept_system(A, NULL, runtime())
  expect_identical(cpp_kept_bytes(released), 0)
  cpp_release_system(released)
  for (system in list(NULL, released)) {
    expect_error(native(cpp_kept_bytes(system)), class = "scrcd_error_damaged")
  }
})

test_that("a fit holds no pointer, so dget() reads its dput()", {
  path <- withr::local_tempfile()
  for (fit in list(stored_fit(20), krr_fit(dist ~ log(speed), cars))) {
    expect_identical(fit$token, 0L)
    # It warns of any formula, as for lm().
    suppressWarnings(dput(fit, path, control = "exact"))
    expect_equal(
      predict(dget(path), fit$data, se.fit = TRUE),
      predict(fit, fit$data, se.fit = TRUE)
    )
  }
})
