test_that("every binding survives gctorture()", {
  skip_on_cran()
  set.seed(1)
  system <- kernel_system(6, lambda = 1)
  b <- cbind(system$b)
  calls <- list()
  # Record real arguments, then replay the bindings alone under torture.
  namespace <- asNamespace("scrcd")
  bindings <- ls(namespace, pattern = "^cpp_")
  for (name in bindings) {
    note <- local({
      name <- name
      function(frame) calls[[name]] <<- as.list(frame)
    })
    suppressMessages(trace(name, bquote(.(note)(environment())),
      where = namespace, print = FALSE
    ))
  }
  fit <- krr_fit(system$x, b)
  predict(fit, system$x, se.fit = TRUE)
  grouped <- data.frame(y = c(b) + 0:5 %/% 2, x = system$x[, 1], g = gl(3, 2))
  simulate(krr_fit(y ~ x + (1 | g), grouped, method = "nearest", rank = 1))
  krr_tune(system$x, b, lambda = 1, bandwidth = 1, folds = 2)
  list(rpqr(b), sketch_nystrom(system$operator, 2), psd_test_system(1:3))
  list(scrcd_lstsq(system$x, b), cdpp_solve(system$matrix, b), fingerprint(b))
  sketch_project(system$matrix, b, sketch = function(size, m) diag(m))
  rsn_minimize(1, function(x) x^2, function(x) 2 * x)
  worker_hold("key", kernel_spec(kernel_linear(), b), 1)
  worker_product("key", 0:1, integer(), b)
  as.matrix(system$operator)
  operator_apply(system$operator, b)
  psd_solve(psd_operator(6, function(i, j) system$matrix[i, j]), b,
    control = solver_control(callback = identity)
  )
  pcg_solve(psd_operator(6, product = identity), b, preconditioner = identity)
  krr_learn(c(system$x, 2), c(system$x^2, 1), transform = "ranks")
  nearest_rows(system$x, system$x, 2)
  nearby_blocks(system$x, 2)
  row_hashes(system$x)
  rough_places(system$x, 1, 1)
  logLik(fit)
  krr_fit(y ~ (1 | g), grouped)
  krr_learn(system$x, b, kernel_matern() + kernel_linear())
  forget_token(fit$token)
  krr_fit(system$x, gl(3, 2), lambda = 1, family = krr_multinomial())
  namespace$cpp_apply_within(system$operator, b, 1e-3, runtime())
  settings <- list(columns = 1, tol = 1e-6, budget = 1e9, seed = 1)
  survey <- namespace$cpp_survey(system$operator, settings, runtime())
  namespace$cpp_plans(system$operator, survey, settings, runtime())
  named <- solver_arguments("scrcd", rank = 1, block_size = 2)
  plan <- psd_plan(system$operator, 1, named)
  namespace$cpp_epoch_terms(system$operator, plan, survey, settings, runtime())
  for (name in bindings) suppressMessages(untrace(name, where = namespace))

  expect_identical(setdiff(bindings, names(calls)), "cpp_release_kernel")
  # The fit released the inverse that it used.
  calls$cpp_class_step$held <- do.call(
    cpp_class_inverse, calls$cpp_class_inverse
  )
  calls$cpp_vecchia_solve$inverse <- calls$cpp_vecchia_draws$inverse <-
    do.call(cpp_vecchia_inverse, calls$cpp_vecchia_inverse)$inverse
  # And the store its system.
  kept <- cpp_kept_system(system$operator, NULL, runtime())
  for (name in c("cpp_prepare_job", "cpp_variances", "cpp_kept_bytes")) {
    calls[[name]]$kept <- kept
  }
  calls$cpp_psd_solve$plan$kept <- NULL
  do.call(cpp_prepare_job, calls$cpp_prepare_job)
  holders <- grep(
    "hold_kernel|_inverse|_system|_index|release_vecchia", bindings,
    value = TRUE
  )
  for (name in setdiff(names(calls), holders)) {
    call <- function() do.call(name, calls[[name]], quote = TRUE)
    expected <- call()
    gctorture(TRUE)
    found <- call()
    gctorture(FALSE)
    if (is.list(found)) found$history$seconds <- expected$history$seconds
    expect_equal(found, expected, label = name)
  }
  worker_release("key")
})
