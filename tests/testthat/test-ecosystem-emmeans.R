skip_if_not_installed("emmeans")

means_of <- function(fit, ...) {
  as.data.frame(summary(suppressMessages(emmeans::emmeans(fit, ...))))
}

test_that("a grid has the joint posterior of a dense calculation", {
  set.seed(1)
  d <- data.frame(a = stats::rnorm(60), t = stats::rnorm(60))
  d$y <- sin(d$a) + d$t + stats::rnorm(60, sd = 0.3)
  kernel <- kernel_matern(1)
  fit <- krr_fit(y ~ a, d, kernel, 0.1, linear = ~t, scale = FALSE)
  grid <- emmeans::ref_grid(fit, at = list(a = c(-1, 0, 4), t = 0:1))
  points <- grid@grid
  K <- plain_kernel(kernel, cbind(c(d$a, points$a))) +
    1e6 * tcrossprod(cbind(1, c(d$t, points$t)))
  old <- 1:60
  weights <- solve(K[old, old] + diag(0.1, 60), K[old, -old])
  expect_close(predict(grid), c(crossprod(weights, d$y)), 1e-5)
  expected <- (K[-old, -old] - K[-old, old] %*% weights) * sigma(fit)^2 / 0.1
  expect_close(unname(vcov(grid)), expected, 1e-5)
})

test_that("contrasts and trends over the data are those of krr_effects()", {
  d <- transform(mtcars, cyl = factor(cyl))[!duplicated(mtcars$wt), ]
  fit <- krr_fit(mpg ~ wt + cyl, d)
  effects <- krr_effects(fit, se = TRUE)
  means <- emmeans::emmeans(fit, "cyl", at = list(wt = d$wt))
  found <- summary(emmeans::contrast(means, "trt.vs.ctrl"))
  expect_close(found$estimate, unname(effects$average[-1]), 1e-6)
  expect_close(found$SE, unname(effects$se[-1]), 1e-5)

  point <- data.frame(wt = 3, cyl = d$cyl[1])
  effects <- krr_effects(fit, point, se = TRUE)
  found <- summary(emmeans::emtrends(fit, ~cyl, "wt", at = as.list(point)))
  expect_close(found$wt.trend, effects$average[["wt"]], 0.01)
  expect_close(found$SE, effects$se[["wt"]], 0.01)
})

test_that("links, offsets, transforms and several responses carry over", {
  fit <- krr_fit(carb ~ wt + factor(am) + offset(log(gear)), mtcars,
    family = poisson()
  )
  at <- list(wt = 3, gear = 4, am = 0:1)
  found <- means_of(fit, "am", at = at, type = "response")
  expected <- predict(fit, data.frame(at), se.fit = TRUE)
  expect_close(found$rate, expected$fit, 1e-8)
  expect_close(found$SE, expected$se.fit, 1e-4)

  fit <- krr_fit(log(mpg) ~ wt, mtcars)
  found <- means_of(fit, "wt", at = list(wt = 3), type = "response")
  expect_close(found$response, exp(predict(fit, data.frame(wt = 3))), 1e-8)

  fit <- krr_fit(unname(as.matrix(trees[1:2])), cbind(u = 1:31, v = trees[[3]]))
  found <- means_of(fit, "rep.meas")
  expected <- predict(fit, t(unname(colMeans(trees[1:2]))), se.fit = TRUE)
  expect_close(found$emmean, c(expected$fit), 1e-8)
  expect_close(found$SE, c(expected$se.fit), 1e-4)
})

test_that("groups are left out, as for lme4", {
  skip_if_not_installed("lme4")
  d <- lme4::sleepstudy
  fit <- krr_fit(Reaction ~ (Days | Subject), d, linear = ~Days)
  peer <- lme4::lmer(Reaction ~ Days + (Days | Subject), d)
  at <- list(Days = c(0, 9))
  found <- means_of(fit, "Days", at = at)
  expected <- means_of(peer, "Days", at = at, lmer.df = "asymptotic")
  expect_close(found$emmean, expected$emmean, 1e-5)
  expect_close(found$SE, expected$SE, 1e-3)
})

test_that("classes give probabilities, if they have a family", {
  formula <- Species ~ Sepal.Length
  fit <- krr_fit(formula, iris, family = krr_multinomial())
  found <- means_of(fit, "Species", at = list(Sepal.Length = 6))
  expected <- predict(fit, data.frame(Sepal.Length = 6), "prob", se.fit = TRUE)
  expect_close(found$emmean, c(expected$fit), 1e-8)
  expect_close(found$SE, c(expected$se.fit), 1e-4)
  expect_fault(emmeans::ref_grid(krr_fit(formula, iris)), "krr_multinomial")
  stored <- krr_fit(outer(1:9, 1:9, pmin), sin(1:9), kernel_precomputed(), 1)
  expect_error(emmeans::ref_grid(stored), "no reference grid")
})
