# Rscript tools/test.R COUNTS_FILE FILTER [invert]
# Runs the tests on the installed package, a file on each core, and appends
# "passed failed" to a file. With `invert`, it runs those that do not match.

arguments <- commandArgs(trailingOnly = TRUE)
Sys.setenv(
  NOT_CRAN = Sys.getenv("NOT_CRAN", "true"), TESTTHAT_PARALLEL = "true",
  TESTTHAT_CPUS = min(parallel::detectCores(), 4)
)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = arguments[2], invert = length(arguments) > 2,
  package = "scrcd", load_package = "installed",
  reporter = testthat::SummaryReporter$new(
    show_praise = FALSE, omit_dots = TRUE
  ),
  stop_on_failure = FALSE
))
# A warning that no test expected is a failure too.
failed <- sum(results$failed, results$error, results$warning)
cat(sum(results$passed), failed, "\n", file = arguments[1], append = TRUE)
quit(status = failed > 0)
