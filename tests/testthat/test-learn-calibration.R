# A quick part of tools/calibration.R.

test_that("no drawn member blows up the error of a plain slope", {
  for (seed in c(1, 2, 6)) {
    set.seed(seed)
    d <- data.frame(t = rnorm(150), u = rnorm(150))
    d$y <- 2 * d$t + d$u + rnorm(150)
    errors <- krr_effects(krr_learn(y ~ ., d), se = TRUE)$se
    expect_lt(max(errors / sqrt(diag(vcov(lm(y ~ ., d))))[-1]), 3)
  }
})

test_that("default intervals cover, on small and awkward problems", {
  skip_on_cran()
  cells <- data.frame(
    truth = c("flat", "smooth", "smooth", "steps", "linear", "smooth"),
    noise = c("constant", "constant", "none", "skewed", "varying", "poisson"),
    rows = c(50, 20, 60, 40, 100, 50), features = c(2, 2, 4, 1, 2, 1),
    groups = 0
  )
  for (cell in split(cells, seq_len(nrow(cells)))) {
    runs <- vapply(1:8, calibration_run, double(6), cell = cell)
    means <- rowMeans(runs)
    label <- toString(cell)
    expect_gt(means[["prediction.coverage"]], 0.91, label = label)
    expect_gt(means[["confidence.coverage"]], 0.88, label = label)
    # Limits twice as wide as the errors need would score 8 times the error. A
    # flat truth is the luckiest of those that the data allow.
    most <- if (cell$truth == "flat") 16 else 8
    expect_lt(means[["confidence.score"]] / means[["error"]], most,
      label = label
    )
    # Whole counts cover more.
    if (cell$noise != "poisson") {
      expect_lt(means[["prediction.coverage"]], 0.985, label = label)
    }
  }
})
