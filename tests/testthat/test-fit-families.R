# The families that estimate their noise, with the rest of the package.

for (kind in names(noisy_families)) {
  response <- noisy_families[[kind]]
  family <- response$family

  test_that(paste(kind, "takes awkward rows"), {
    set.seed(1)
    d <- family_frame(response, 40)
    fit <- function(d, ...) krr_fit(y ~ a, d, family = family, ...)
    d$w <- c(0, rep(1, 39))
    d$a[2] <- NA
    padded <- krr_fit(y ~ a, d,
      weights = w, family = family, na.action = na.exclude
    )
    dropped <- fit(d[-(1:2), ])
    expect_equal(fitted(padded), predict(dropped, d))
    expect_equal(
      residuals(padded, "quantile"), c(NA, NA, residuals(dropped, "quantile"))
    )
    for (n in 1:3) {
      few <- expect_silent(fit(d[d$y > 0, ][2 + 1:n, ]))
      expect_false(anyNA(predict(few, d[3, ], interval = "prediction")))
    }
    d$y <- max(d$y)
    expect_equal(fitted(expect_silent(fit(d))), d$y[-2])
    expect_unconverged(fit(d, control = solver_control(max_seconds = 1e-9)))
  })

  test_that(paste(kind, "is learned, tuned, resumed and saved"), {
    set.seed(2)
    d <- family_frame(response, 200)
    d$junk <- runif(200)
    d$y <- response$draw(sin(2 * d$a))
    learned <- krr_learn(y ~ a + junk, d, kernel_gaussian(),
      metric = "diagonal", transform = "none", family = family
    )
    expect_gt(learned$relevance[["a"]], 3 * learned$relevance[["junk"]])
    tuned <- krr_tune(y ~ a, d, bandwidth = c(0.7, 20), family = family)
    expect_identical(tuned$kernel$bandwidth, 0.7)
    expect_gt(cor(predict(tuned, type = "link"), sin(2 * d$a)), 0.95)

    path <- withr::local_tempfile()
    fit <- function(...) {
      krr_fit(y ~ a + junk, d, learned$kernel, learned$lambda,
        family = family, control = solver_control(checkpoint = path, ...)
      )
    }
    expect_unconverged(fit(callback = function(state) FALSE))
    resumed <- fit()
    expect_close(fitted(resumed), fitted(learned), 1e-3)
    saveRDS(resumed, path)
    expect_equal(
      predict(readRDS(path), d[1:2, ], interval = "prediction"),
      predict(resumed, d[1:2, ], interval = "prediction")
    )
  })
}

test_that("a checkpoint belongs to its family's parameters", {
  set.seed(3)
  d <- family_frame(all_responses$negbin, 40)
  control <- solver_control(checkpoint = withr::local_tempfile())
  fit <- function(theta) {
    krr_fit(y ~ a, d, lambda = 1, family = krr_negbin(theta), control = control)
  }
  fit(2)
  expect_fault(fit(3), "another")
})

test_that("effects and tidiers know the dispersion", {
  skip_if_not_installed("generics")
  set.seed(4)
  d <- family_frame(all_responses$quasi, 100)
  fit <- krr_fit(y ~ a, d, lambda = 1, linear = ~t, family = quasipoisson)
  plain <- suppressMessages(update(fit, family = poisson))
  rows <- lapply(list(fit, plain), generics::tidy, conf.int = TRUE)
  expect_equal(rows[[1]]$estimate, rows[[2]]$estimate, tolerance = 1e-5)
  expect_equal(rows[[1]]$std.error, rows[[2]]$std.error * sigma(fit),
    tolerance = 1e-4
  )
  expect_equal(generics::glance(fit)$sigma, sigma(fit))
  counts <- update(fit, family = krr_negbin)
  expect_equal(generics::glance(counts)$theta, family(counts)$theta)
})

test_that("beyond the exact sizes, the noise is still found", {
  set.seed(5)
  for (response in all_responses[c("negbin", "student")]) {
    d <- family_frame(response, 2500)
    fit <- expect_silent(
      krr_fit(y ~ a, d, linear = ~t, family = response$family)
    )
    expect_close(family(fit)$theta %||% family(fit)$df, 3, 0.2)
    expect_close(fitted(fit), predict(fit, d), 1e-8)
  }
})
