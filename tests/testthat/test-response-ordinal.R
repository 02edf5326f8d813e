skip_if_not_installed("survival")

test_that("a flat kernel gives polr()'s estimates", {
  skip_if_not_installed("MASS")
  set.seed(1)
  steep <- transform(latent_frame(300), class = cut(9 * f + rlogis(300), 7))
  for (case in list(
    list(Sat ~ Infl + Type + Cont, MASS::housing),
    list(class ~ sin(2 * a) + t, cbind(steep, Freq = 1))
  )) {
    linear <- case[[1]][-2]
    fit <- krr_fit(case[[1]], case[[2]], kernel_gaussian(1), 1e9, Freq,
      linear = linear, family = krr_ordinal()
    )
    peer <- suppressWarnings(MASS::polr(case[[1]], case[[2]], Freq,
      Hess = TRUE, control = list(reltol = 1e-14, maxit = 1000)
    ))
    b <- coef(fit, "linear")
    estimates <- c(b[-1], family(fit)$thresholds - b[1])
    expect_lt(max(abs(estimates / c(coef(peer), peer$zeta) - 1)), 1e-3)
    errors <- sqrt(diag(vcov(peer)))[seq_along(b[-1])]
    expect_lt(max(abs(sqrt(diag(vcov(fit)))[-1] / errors - 1)), 0.01)
    expect_equal(AIC(fit), AIC(peer), tolerance = 1e-6)
    expect_close(predict(fit, type = "prob"), fitted(peer), 1e-3)
    expect_identical(as.character(fitted(fit)), as.character(predict(peer)))
  }
})

test_that("groups give clmm()'s estimates", {
  skip_if_not_installed("ordinal")
  wine <- ordinal::wine
  fit <- krr_learn(rating ~ (1 | judge), wine,
    linear = ~ temp + contact, family = krr_ordinal()
  )
  peer <- ordinal::clmm(rating ~ temp + contact + (1 | judge), wine, nAGQ = 15)
  b <- fixef(fit)
  expect_close(c(family(fit)$thresholds - b[1], b[-1]), coef(peer), 0.005)
  expect_close(c(VarCorr(fit)$judge), c(peer$ST$judge)^2, 0.02)
  expect_close(diag(vcov(fit))[-1], diag(vcov(peer))[5:6], 0.05)
  expect_equal(c(logLik(fit)), c(logLik(peer)), tolerance = 1e-4)
})

test_that("a flat kernel beside groups leaves the errors as they were", {
  set.seed(6)
  d <- latent_frame(200, group_sd = 0.5)
  alone <- krr_fit(class ~ (1 | g), d, linear = ~f, family = krr_ordinal())
  beside <- krr_fit(class ~ a + (1 | g), d, kernel_gaussian(1e6), 1,
    linear = ~f, family = krr_ordinal()
  )
  expect_close(family(beside)$std.errors, family(alone)$std.errors, 0.05)
  expect_close(vcov(beside)[2, 2], vcov(alone)[2, 2], 0.05)
})

test_that("linear terms that sort the classes are said to", {
  d <- data.frame(a = sin(1:40), t = 1:40, class = gl(4, 10))
  expect_warning(
    krr_fit(class ~ a, d, lambda = 1, linear = ~t, family = krr_ordinal()),
    class = "scrcd_warning_separated"
  )
})

test_that("two classes give the binomial fit", {
  set.seed(2)
  d <- transform(latent_frame(80), class = factor(class > "b"))
  events <- krr_fit(class ~ a, d, lambda = 1, linear = ~t, family = binomial())
  fit <- update(events, family = krr_ordinal())
  expect_close(
    predict(fit, d, "prob", interval = "confidence")[, , 2],
    predict(events, d, interval = "confidence"), 1e-6
  )
  errors <- function(fit) krr_effects(fit, se = TRUE)$se
  expect_close(errors(fit)[c(2, 4)], errors(events), 1e-6)
})

test_that("quantiles, chances and draws are of one distribution", {
  set.seed(3)
  d <- latent_frame(150)
  fit <- krr_fit(class ~ a + t, d, family = krr_ordinal())
  chances <- predict(fit, d[1:4, ], "cdf", q = letters[1:4])
  draws <- simulate(fit, 2000, newdata = d[1:4, ], noise = TRUE)
  drawn <- vapply(1:4, function(k) rowMeans(data.matrix(draws) <= k), double(4))
  expect_lt(max(abs(drawn - chances)), 0.04)
  limits <- predict(fit, d[1:4, ], interval = "prediction", level = 0.6)
  expect_equal(limits[, "lwr"], 1 + rowSums(chances < 0.2))
  expect_equal(c(predict(fit, d[1:4, ], "quantile", p = 0.8)), limits[, "upr"])
  expect_identical(dim(predict(fit, d[0, ], "prob", TRUE)$se.fit), c(0L, 4L))
  expect_fault(predict(fit, d, "cdf", q = "z"), "among the classes")
})

test_that("the learner takes the order where it helps", {
  set.seed(4)
  d <- latent_frame(300)
  fit <- krr_learn(class ~ a + t, d, members = 1)
  expect_identical(family(fit)$family, "krr_ordinal")
  expect_true(is.ordered(predict(fit, d)))
  # The middle class lies apart, along another feature.
  d$class <- ordered(ifelse(d$t > 0.5, 2, ifelse(d$a > 0, 1, 3)))
  d$class[1:30] <- sample(d$class, 30)
  fit <- krr_learn(class ~ a + t, d, members = 1)
  expect_identical(family(fit)$family, "gaussian")
})

test_that("a fold may lack a class, but the data may not", {
  set.seed(5)
  d <- latent_frame(60)
  d$class <- factor(d$class, c("a", "b", "rare", "c", "d"))
  ordinal <- function(verb, ...) verb(class ~ a, d, family = krr_ordinal(), ...)
  expect_fault(ordinal(krr_fit), "No row.*\"rare\"")
  d$class[1] <- "rare"
  expect_true(all(is.finite(ordinal(krr_tune, folds = 3)$tuning$error)))
  d$class <- as.character(d$class)
  expect_fault(ordinal(krr_fit), "levels are in order")
})
