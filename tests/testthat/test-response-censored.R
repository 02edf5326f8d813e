skip_if_not_installed("survival")
surv <- survival::Surv

test_that("a flat kernel gives survreg()'s estimates, for each censoring", {
  set.seed(1)
  d <- latent_frame(150)
  # A third are exact; the others are rounded down, and open beyond 1.
  d$low <- ifelse(1:150 %% 3 == 0, d$z, pmin(floor(d$z), 1))
  d$high <- ifelse(1:150 %% 3 == 0, d$z, pmax(d$low + 1, -1))
  d$low[d$low < -1 & d$low < d$high] <- NA
  d$high[d$high > 1 & d$high > d$z] <- NA
  for (case in list(
    list(surv(log(time), status) ~ age + sex, survival::lung),
    list(
      surv(durable, durable > 0, type = "left") ~ age + quant, survival::tobin
    ),
    list(surv(low, high, type = "interval2") ~ a + t, d)
  )) {
    fit <- flat_fit(case[[1]], case[[2]])
    peer <- survival::survreg(case[[1]], case[[2]], dist = "gaussian")
    errors <- sqrt(diag(vcov(peer))) * c(1, 1, 1, peer$scale)
    estimates <- c(coef(fit, "linear"), sigma(fit))
    expect_lt(max(abs(estimates / c(coef(peer), peer$scale) - 1)), 1e-3)
    own <- c(sqrt(diag(vcov(fit))), family(fit)$std.errors)
    expect_lt(max(abs(own / errors - 1)), 0.02)
    expect_equal(AIC(fit), AIC(peer), tolerance = 1e-6)
    expect_close(
      abs(residuals(fit, "deviance")) / sigma(fit),
      abs(residuals(peer, "deviance")), 1e-3
    )
  }
})

test_that("without censoring, it is least squares in any unit", {
  set.seed(2)
  d <- latent_frame(60)
  plain <- krr_fit(z ~ a, d, kernel_gaussian(1), 0.3, linear = ~t)
  for (unit in c(1e-8, 1e8)) {
    fit <- update(plain, surv((z + 1e4) * unit) ~ .)
    expect_close(fitted(fit) / unit - 1e4, fitted(plain), 1e-6)
    expect_close(sigma(fit) / unit, sigma(plain) * sqrt(58 / 60), 1e-3)
  }
})

test_that("predictions are of the uncensored value", {
  fit <- krr_fit(surv(log(time), status) ~ age + sex, survival::lung)
  new <- survival::lung[1:3, ]
  found <- predict(fit, new, se.fit = TRUE)
  sd <- sqrt(found$se.fit^2 + sigma(fit)^2)
  alive <- 1 - predict(fit, new, "cdf", q = log(365))
  expect_equal(c(alive), pnorm(log(365), found$fit, sd, lower.tail = FALSE))
  band <- predict(fit, new, interval = "prediction")
  expect_equal(band[, "upr"], qnorm(0.975, found$fit, sd))
  expect_s3_class(model.frame(fit)[[1]], "Surv")
})

test_that("values under a limit are not learned as a plateau", {
  runs <- vapply(1:3, function(seed) {
    set.seed(seed)
    x <- matrix(runif(1800), ncol = 3)
    f <- 2 * sin(6 * x[, 1]) * x[, 2] + x[, 3]
    z <- f[1:300] + rnorm(300, sd = 0.1)
    limit <- quantile(z, 0.4)
    fit <- krr_learn(x[1:300, ], surv(pmax(z, limit), z > limit, type = "left"))
    band <- predict(fit, x[-(1:300), ], interval = "confidence")
    f <- f[-(1:300)]
    c(mean(band[, 2] < f & f < band[, 3]), sqrt(mean((band[, 1] - f)^2)))
  }, double(2))
  expect_gt(mean(runs[1, ]), 0.9)
  expect_lt(mean(runs[2, ]), 0.15)
})

test_that("groups get their variance, though many values are censored", {
  skip_if_not_installed("lme4")
  set.seed(3)
  d <- latent_frame(600, group_sd = 0.7)
  fit <- krr_learn(censored ~ (1 | g), d, linear = ~ sin(2 * a) + t)
  peer <- lme4::lmer(z ~ sin(2 * a) + t + (1 | g), d)
  expect_close(c(VarCorr(fit)$g), c(VarCorr(peer)$g), 0.1)
  expect_close(sigma(fit), sigma(peer), 0.05)
})

test_that("what cannot be fitted is refused by name", {
  lung <- transform(survival::lung, start = 0)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    expect_fault(verb(surv(start, time, status) ~ age, lung), "counting")
    expect_fault(verb(surv(time, factor(status)) ~ age, lung), "mright")
    expect_fault(verb(surv(time, 0 * time) ~ age, lung), "Every row.*censored")
    expect_fault(verb(surv(time) ~ age, lung, family = poisson()), "no other")
  }
  expect_fault(krr_fit(age ~ surv(time, status), lung), "Only the response")
  plain <- krr_fit(lung["age"], lung$time)
  expect_fault(krr_add(plain, lung[1, ], surv(3, 0)), "no censored values")
  fit <- krr_fit(surv(time, status) ~ age, lung)
  expect_fault(anova(fit, update(fit, surv(time) ~ .)), "same responses")
})

test_that("emmeans sees the transformation inside Surv()", {
  skip_if_not_installed("emmeans")
  fit <- flat_fit(surv(log(time), status) ~ sex, survival::lung)
  means <- summary(emmeans::emmeans(fit, ~sex), type = "response")
  expect_equal(means$response, exp(predict(fit, means)), tolerance = 1e-6)
})

test_that("a censored response among several is refused", {
  expect_fault(
    krr_fit(cbind(survival::Surv(time, status), age) ~ sex, survival::lung),
    "one of several"
  )
})
