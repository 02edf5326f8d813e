test_that("linear terms equal dense universal kriging", {
  set.seed(1)
  d <- model_frame(260)
  new <- d[251:260, ]
  d <- d[1:250, ]
  for (method in c("direct", "pcg", "scrcd")) {
    fit <- krr_fit(y ~ a + b, d, kernel_matern(2), 0.1, e, method, FALSE,
      tol = 1e-10, linear = ~ t + g
    )
    dense <- dense_kriging(fit, model.matrix(~ t + g, d), d$y, d$e)
    expect_equal(coef(fit, "linear"), dense$beta)
    expect_equal(coef(fit), dense$alpha, tolerance = 1e-6)
    expect_equal(vcov(fit), dense$s2 * dense$V)
  }
  expect_equal(fitted(fit), predict(fit, d))
  expected <- dense$at(as.matrix(new[1:2]), model.matrix(~ t + g, new))
  found <- predict(fit, new, se.fit = TRUE)
  expect_equal(found$fit, expected$mean)
  expect_equal(found$se.fit^2, dense$s2 * diag(expected$covariance))
  rough <- predict(fit, new, se.fit = TRUE, se_method = "approximate")
  expect_close(rough$se.fit, found$se.fit, 0.02)
  expect_equal(
    unname(confint(fit, "t", 0.9)[1, ]),
    dense$beta[["t"]] + qnorm(c(0.05, 0.95)) * sqrt(vcov(fit)["t", "t"])
  )
  expect_output(print(summary(fit)), "Linear terms:.*Std. Error.*gw")
  expect_equal(predict(unserialize(serialize(fit, NULL)), new), found$fit)
})

test_that("they agree with nlme and fields", {
  skip_if_not_installed("nlme")
  skip_if_not_installed("fields")
  set.seed(2)
  d <- model_frame(70)
  fit <- krr_fit(y ~ a + b, d, kernel_laplace(2), 0.25,
    scale = FALSE, linear = ~ a + b + t
  )
  correlation <- nlme::corExp(c(2, 0.2), ~ a + b, nugget = TRUE, fixed = TRUE)
  other <- nlme::gls(y ~ a + b + t, d, correlation)
  expect_equal(coef(fit, "linear"), coef(other))
  expect_equal(vcov(fit), vcov(other))

  suppressPackageStartupMessages(withr::local_package("fields"))
  arguments <- list(d[1:2], d$y, aRange = 2, lambda = 0.25)
  covariates <- intersect(c("XMat", "Z"), names(formals(fields::mKrig)))[1]
  arguments[[covariates]] <- d$t
  other <- do.call(fields::mKrig, arguments)
  expect_equal(fitted(fit), c(other$fitted.values))
})

test_that("without a kernel they are lm(), aliased columns included", {
  set.seed(3)
  d <- model_frame(60)
  d$twice <- 2 * d$t
  d$day <- as.Date("2020-01-01") + sample(60)
  d$rank <- cut(d$b, 3, ordered_result = TRUE)
  d$t[4] <- d$e[9] <- NA
  terms <- ~ t * g + twice + poly(b, 2) + day + rank + I(a > 0)
  fit <- krr_fit(y ~ a + offset(e), d,
    lambda = 1e12, subset = b > 1.2, na.action = na.exclude, linear = terms
  )
  other <- lm(update(terms, y ~ . + offset(e)), d, b > 1.2, NULL, na.exclude)
  expect_equal(coef(fit, "linear"), coef(other))
  expect_equal(vcov(fit), vcov(other))
  expect_equal(vcov(fit, complete = FALSE), vcov(other, complete = FALSE))
  expect_equal(residuals(fit), unname(residuals(other)))
  expect_equal(expect_silent(predict(fit, d[d$b > 1.2, ])), fitted(fit))
  expect_warning(predict(fit, transform(d, twice = 1)), "aliased")
  expect_length(predict(fit, d[0, ]), 0)

  both <- krr_fit(cbind(y, b) ~ a, d, lambda = 1e12, linear = ~g)
  expect_equal(coef(both, "linear"), coef(lm(cbind(y, b) ~ g, d)))
  expect_equal(vcov(both), vcov(lm(cbind(y, b) ~ g, d)))
})

test_that("leave-one-out and the folds refit the linear terms", {
  set.seed(4)
  d <- model_frame(30)
  refit <- function(rows, verb = krr_fit, ...) {
    verb(y ~ a, d[rows, ], kernel_gaussian(1), 0.1,
      scale = FALSE, linear = ~ t + g, offset = e, ...
    )
  }
  errors <- d$y - sapply(1:30, function(i) predict(refit(-i), d[i, ]))
  expect_equal(residuals(refit(1:30), "loo"), errors)
  expect_equal(refit(1:30, krr_tune, folds = 30)$tuning$error, mean(errors^2))

  d$lone <- 1:30 == 7
  fit <- krr_fit(y ~ a + b, d, linear = ~ t + lone)
  expect_identical(which(is.na(residuals(fit, "loo"))), 7L)
  expect_true(all(is.finite(fit$selection$error)))
})

test_that("matrices give the linear terms and the offset too", {
  set.seed(5)
  d <- model_frame(50)
  x <- as.matrix(d[1:2])
  w <- rep(0:1, c(3, 47))
  expected <- predict(
    krr_fit(y ~ a + b, d, weights = w, linear = ~ t + a, offset = log(e)), d
  )
  X <- cbind(t = d$t, a = d$a)
  fit <- krr_fit(x, d$y, weights = w, linear = X, offset = log(d$e))
  expect_equal(fitted(fit), expected)
  expect_equal(predict(fit, x, linear = X, offset = log(d$e)), expected)
  expect_equal(predict(fit, d, offset = log(d$e)), expected)
  expect_fault(predict(fit, x), "`t`.*`linear`, `offset`", "column")
  expect_fault(predict(fit, d, offset = 1), "`offset`")

  bare <- krr_fit(unname(x), d$y, linear = unname(x))
  expect_equal(predict(bare, unname(x)), fitted(bare))
  expect_equal(fitted(krr_fit(x, d$y, linear = ~.)), fitted(bare))
  expect_equal(fitted(krr_fit(y ~ ., d[c(1:2, 4)], linear = ~.)), fitted(bare))
})

test_that("an offset is subtracted, and added back in new data", {
  set.seed(6)
  d <- model_frame(50)
  new <- model_frame(5)
  expected <- predict(krr_fit(I(y - e) ~ a, d), new, interval = "conf") + new$e
  fits <- list(
    krr_fit(y ~ a + offset(e), d), krr_fit(y ~ a, d, offset = e),
    krr_fit(y ~ a + offset(e / 2), d, offset = e / 2)
  )
  for (fit in fits) expect_equal(predict(fit, new, interval = "conf"), expected)
  expect_named(krr_effects(fit)$average, "a")
  fixed <- krr_fit(y ~ a, d, offset = d$e)
  expect_equal(predict(fixed, new, offset = new$e), expected[, "fit"])
  expect_fault(predict(fixed, new), "`offset`", "column")
})

test_that("bad linear terms and offsets are errors", {
  set.seed(7)
  d <- model_frame(12)
  fit <- function(...) krr_fit(y ~ a, d, ...)
  expect_fault(fit(linear = y ~ t), "`linear` must be a one-sided")
  expect_fault(fit(linear = ~absent), "`absent`", "column")
  expect_fault(fit(linear = ~ factor(t)), "as many columns", "shape")
  expect_fault(fit(linear = ~ I(t / 0)), "finite", "not_finite")
  expect_fault(krr_fit(y ~ a, d, offset = 1:3), "`offset`")
  expect_fault(krr_fit(y ~ a, d, offset = e / 0), "`offset`", "not_finite")
  expect_fault(krr_fit(d$a, d$y, linear = 1:3), "`linear`", "shape")
  expect_fault(predict(fit(linear = ~g), list(a = 1, g = "z")), "\"z\"")
  expect_fault(vcov(fit()), "no linear terms")
  damaged <- fit(linear = ~t)
  damaged$linear$S <- damaged$linear$S[-1, ]
  expect_fault(predict(damaged), "damaged", "damaged")
})

test_that("their intervals cover", {
  set.seed(8)
  kernel <- kernel_gaussian(1)
  runs <- replicate(100, simplify = FALSE, {
    x <- random_matrix(85, 2)
    X <- random_matrix(85, 4) + x[, 1]
    X[81:85, ] <- 5 * X[81:85, ]
    f <- process_draw(kernel, x) + rowSums(X)
    fit <- krr_fit(x[1:80, ], f[1:80] + rnorm(80, sd = 0.5), kernel, 0.25,
      scale = FALSE, linear = X[1:80, ]
    )
    band <- predict(fit, x[81:85, ], interval = "conf", linear = X[81:85, ])
    list(confint(fit)[-1, ], band - f[81:85])
  })
  expect_covers(do.call(rbind, lapply(runs, `[[`, 1)), 1)
  expect_covers(do.call(rbind, lapply(runs, `[[`, 2)), 0)
})

test_that("new rows without exposure have a mean of 0", {
  set.seed(1)
  data <- data.frame(x = runif(60), time = runif(60, 1, 2), y = 0:1)
  new <- data.frame(x = 0.5, time = c(0, 1), y = 0)
  for (family in list(poisson(), binomial())) {
    fit <- krr_fit(y ~ x + offset(log(time)), data, lambda = 1, family = family)
    expect_equal(predict(fit, new), c(0, predict(fit, new[2, ])))
    expect_equal(predict(fit, new, offset = c(-Inf, 0)), predict(fit, new))
    expect_identical(predict(fit, new)[1], 0)
    expect_identical(predict(fit, new, "link")[1], -Inf)
    for (interval in c("confidence", "prediction")) {
      found <- predict(fit, new, se.fit = TRUE, interval = interval)
      expect_equal(unname(c(found$fit[1, ], found$se.fit[1])), double(4))
    }
    expect_equal(unname(unlist(simulate(fit, 2, 1, new)[1, ])), c(0, 0))
    expect_equal(augment_scrcd_krr(fit, newdata = new)$.resid[1], 0)
    expect_equal(krr_effects(fit, new, se = TRUE)$pointwise[[1, 1]], 0)
    expect_fault(predict(fit, new, offset = c(Inf, 0)), "`offset`")
  }
  plain <- krr_fit(y ~ x + offset(log(time)), data)
  expect_fault(predict(plain, new), "`offset`", "not_finite")
})

test_that("text in the linear terms has the reference level of lm()", {
  skip_if_not(capabilities("ICU"))
  withr::local_collate("C")
  withr::defer(icuSetCollate(locale = "ASCII"))
  icuSetCollate(locale = "en_US")
  frame <- transform(mtcars, kind = ifelse(am == 1, "Manual", "automatic"))
  fit <- krr_fit(mpg ~ wt, frame, linear = ~kind)
  expected <- names(coef(lm(mpg ~ kind, frame)))
  expect_named(coef(fit, "linear"), expected)
})

test_that("classes less their linear terms are learned as plain numbers", {
  set.seed(1)
  frame <- model_frame(120)
  frame$code <- 2 * frame$event - 1
  learn <- function(formula) {
    set.seed(2)
    krr_learn(formula, frame, linear = ~t)$candidates
  }
  expect_equal(learn(factor(event) ~ a + b), learn(code ~ a + b))
})

test_that("the covariance of several responses ignores their origins", {
  fits <- lapply(c(0, 1e8), function(shift) {
    krr_fit(cbind(mpg, qsec + shift) ~ wt, mtcars, lambda = 1, linear = ~am)
  })
  expect_close(vcov(fits[[2]]), vcov(fits[[1]]), 1e-6)
})
