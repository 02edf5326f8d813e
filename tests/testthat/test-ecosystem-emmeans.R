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
  means <- suppressMessages(emmeans::emmeans(fit, "cyl", at = list(wt = d$wt)))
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

cell_frame <- function() {
  set.seed(1)
  d <- data.frame(
    a = sample(gl(3, 1), 90, TRUE, 3:1), b = sample(gl(2, 1), 90, TRUE),
    x = rnorm(90), z = runif(90), e = exp(rnorm(90)), w = rpois(90, 2) + 1
  )
  d$y <- 5 + as.double(d$a) * (d$b == 1) / 2 + d$x / 2 + rnorm(90, sd = 0.5)
  cbind(d, count = rpois(90, d$e * d$y), day = as.Date("2020-01-01") + 1:90)
}

# The kernel is flat, so the linear terms are all there is.
flat_fit <- function(linear, data, formula = y ~ z, ...) {
  krr_fit(formula, data, lambda = 1e9, linear = linear, ...)
}

expect_same_means <- function(fit, peer, ...) {
  found <- means_of(fit, ...)
  expected <- means_of(peer, ...)
  testthat::expect_equal(
    c(found$emmean, found$SE), c(expected$emmean, expected$SE),
    tolerance = 1e-4
  )
}

tests_of <- function(fit, ...) {
  rows <- suppressMessages(emmeans::joint_tests(fit, ...))
  cbind(df = stats::setNames(rows$df1, rows[[1]]), ratio = rows$F.ratio)
}

test_that("interactions, nesting and empty cells are those of lm()", {
  full <- cell_frame()
  for (d in list(full, full[full$a != 3 | full$b != 2, ])) {
    for (linear in c(~ a * b, ~ a + b * log(e), ~ a / b, ~ a + x + I(2 * x))) {
      fit <- flat_fit(linear, d)
      peer <- lm(update(linear, y ~ .), d)
      expect_equal(
        tests_of(fit, at = list(z = 0.5)), tests_of(peer),
        tolerance = 1e-3
      )
      expect_same_means(fit, peer, "a", weights = "proportional")
    }
  }
  fit <- flat_fit(~ a * b, d, cbind(y, x) ~ z)
  expect_same_means(fit, lm(cbind(y, x) ~ a * b, d), ~ a * b * rep.meas)
  fit <- flat_fit(~ a * b, d, cut(x, 3) ~ z, family = krr_multinomial())
  expect_identical(
    is.na(predict(emmeans::ref_grid(fit))), rep(1:6 == 6, 3)
  )
})

test_that("the variables of one term of the kernel interact", {
  d <- cell_frame()
  fit <- krr_fit(y ~ a + b, d, lambda = 0.1)
  grid <- emmeans::ref_grid(fit)
  contrasts <- kronecker(t(c(1, -1)), diff(diag(3)))
  gaps <- contrasts %*% predict(fit, grid@grid)
  V <- contrasts %*% vcov(grid) %*% t(contrasts)
  wald <- crossprod(gaps, solve(V, gaps))
  expect_close(tests_of(fit)["a:b", ], c(df = 2, ratio = wald / 2), 1e-3)

  terms_of <- function(kernel) {
    rownames(tests_of(krr_fit(y ~ a + b + x, d, kernel, 1)))
  }
  additive <- kernel_matern(on = ~ a + b) + kernel_matern(on = ~x)
  expect_identical(terms_of(additive), c("a", "b", "x", "a:b"))
  expect_identical(terms_of(kernel_linear()), c("a", "b", "x"))
})

test_that("the grid has all rows, each by its weight", {
  d <- cell_frame()
  fit <- krr_fit(y ~ z, d, lambda = 1e9, weights = w, linear = ~ a * b)
  expect_equal(
    means_of(fit, "a", weights = "cells")$emmean,
    means_of(lm(y ~ a * b, d[rep(1:90, d$w), ]), "a", weights = "cells")$emmean
  )
  expect_same_means(flat_fit(~ a + day, d), lm(y ~ a + day, d), "a")

  d$x[d$z > 0.5 | d$a == 3] <- NA
  d$b[1:9] <- NA
  fit <- krr_fit(y ~ a + b + x + z, d, lambda = 1, na.action = na.pass)
  grid <- emmeans::ref_grid(fit)@grid
  expect_equal(grid$x, rep(mean(d$x, na.rm = TRUE), 6))
  expect_equal(grid$z, rep(mean(d$z), 6))
  expect_equal(grid$.wgt., c(table(d$a, d$b)))
})

test_that("offsets are those of glm(), unless `at` sets them", {
  d <- cell_frame()
  fits <- list(
    flat_fit(~ a * b, d, count ~ z + offset(log(e)), family = poisson()),
    krr_fit(count ~ z, d,
      lambda = 1e9, linear = ~ a * b, family = poisson(), offset = log(e)
    )
  )
  peers <- list(
    glm(count ~ a * b + offset(log(e)), poisson, d),
    glm(count ~ a * b, poisson, d, offset = log(e))
  )
  for (k in 1:2) {
    expect_same_means(fits[[k]], peers[[k]], "a")
    expect_equal(
      means_of(fits[[k]], "a", at = list(e = 2))$emmean,
      means_of(peers[[k]], "a", offset = log(2))$emmean,
      tolerance = 1e-6
    )
    expect_identical(tests_of(fits[[k]])["a:b", "df"], 2)
  }
})

test_that("a variable of the population may name a group too", {
  fit <- krr_fit(mpg ~ (1 | carb), mtcars, linear = ~carb)
  expect_equal(
    means_of(fit, ~1)$emmean, sum(coef(fit, "linear") * c(1, mean(mtcars$carb)))
  )
})
