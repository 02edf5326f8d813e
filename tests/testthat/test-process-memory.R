test_that("a cap shrinks what is open, and refuses what is fixed", {
  set.seed(1)
  system <- kernel_system(1000, lambda = 0.01)
  cap <- function(bytes) solver_control(max_memory = bytes)
  for (solver in list(psd_solve, pcg_solve, scrcd_solve)) {
    solution <- solver(system$operator, system$b, control = cap(1.5e6))
    expect_lt(8 * 1000 * solution$stages$rank[1], 1.5e6)
    expect_lt(true_residual(system$matrix, solution$x, system$b), 1e-6)
    expect_fault(
      solver(system$operator, system$b, rank = 900, control = cap(1.5e6)),
      "needs [0-9.]+ MB", "memory"
    )
    expect_fault(solver(system$operator, system$b, control = cap(1e3)), "kB")
  }
  expect_warning(
    rpcholesky(system$operator, tol = 1e-9, control = cap(1e6)),
    class = "scrcd_warning_memory"
  )
  expect_true(
    krr_fit(system$x, system$b, control = cap(3e6))$solution$converged
  )
})

test_that("under ulimit, a job that is too large is an error with its size", {
  skip_on_cran()
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  skip_if(
    nzchar(Sys.getenv("ASAN_OPTIONS")), "AddressSanitizer reserves terabytes"
  )
  script <- withr::local_tempfile(lines = c(
    "A <- scrcd::kernel_operator(1:30000, lambda = 1)",
    "try(scrcd::psd_solve(A, 1:30000, 'direct'))"
  ))
  rscript <- file.path(R.home("bin"), "Rscript")
  output <- system2("sh", c("-c", shQuote(
    paste("ulimit -v 3000000;", shQuote(rscript), shQuote(script))
  )), stdout = TRUE, stderr = TRUE)
  expect_match(toString(output), "needs 7.2 GB of memory, but only [12][.]")
})

test_that("very many levels or classes are refused before they are coded", {
  d <- data.frame(x = 1:1e5, g = gl(2e4, 5), y = sin(1:1e5))
  control <- solver_control(max_memory = 5e9)
  expect_fault(
    krr_fit(y ~ x, d, linear = ~g, control = control), "`g` has 20,000 levels",
    "memory"
  )
  for (family in list(NULL, krr_multinomial())) {
    expect_fault(
      krr_learn(g ~ x, d, family = family, control = control),
      "20,000 classes needs .* only 5 GB", "memory"
    )
  }
})
