notes_of <- function(table) {
  paste(trimws(attr(table, "heading")), collapse = " ")
}

test_that("linear terms are tested as by generalised least squares", {
  larger <- krr_fit(mpg ~ wt, mtcars, linear = ~ hp + am)
  smaller <- update(larger, linear = ~1, lambda = larger$lambda)
  table <- anova(larger, smaller)
  expect_identical(rownames(table), c("smaller", "larger"))
  A <- plain_kernel(larger$kernel, larger$x) + diag(larger$lambda, 32)
  white <- backsolve(chol(A), cbind(1, as.matrix(mtcars)), transpose = TRUE)
  squares <- function(columns) {
    sum(stats::lm.fit(white[, columns, drop = FALSE], white[, 2])$residuals^2)
  }
  ratio <- 32 * log(squares(1) / squares(c(1, 5, 10)))
  expect_equal(table$Chisq, c(NA, ratio))
  expect_equal(table[2, "Pr(>Chisq)"], pchisq(ratio, 2, lower.tail = FALSE))
  expect_equal(table$AIC, c(AIC(smaller), AIC(larger)))
  expect_output(print(table), "Pr\\(>Chisq\\)")
})

test_that("bar terms are tested about as lme4 does", {
  skip_if_not_installed("lme4")
  d <- lme4::sleepstudy
  formulas <- c(Reaction ~ (1 | Subject), Reaction ~ (Days || Subject))
  fits <- lapply(formulas, krr_fit, d, linear = ~Days)
  peers <- lapply(formulas, function(formula) {
    lme4::lmer(stats::update(formula, ~ . + Days), d, REML = FALSE)
  })
  table <- anova(fits[[1]], fits[[2]])
  expected <- anova(peers[[1]], peers[[2]])
  expect_equal(table$npar, expected$npar)
  expect_equal(table$Df, expected$Df)
  expect_close(table$Chisq[2], expected$Chisq[2], 0.005)
})

test_that("there is no p-value where the test is not valid, and it says why", {
  set.seed(1)
  d <- transform(mtcars, g = factor(gear), h = factor(carb))
  plain <- krr_fit(mpg ~ wt, d, lambda = 0.5, linear = ~hp)
  expect_untested <- function(a, b, reason) {
    table <- anova(a, b)
    expect_true(all(is.na(table[c("Chisq", "Df", "Pr(>Chisq)")])))
    expect_match(notes_of(table), reason)
  }
  more <- update(plain, linear = ~ hp + am)
  expect_untested(plain, update(more, lambda = 0.1), "`lambda` differ")
  expect_untested(plain, update(more, . ~ . + qsec), "kernels")
  expect_untested(plain, update(plain, linear = ~ am + vs), "special case")
  expect_untested(plain, update(more, offset = qsec), "special case")
  expect_untested(plain, plain, "special case")
  expect_untested(plain, update(more, weights = gear), "weights differ")
  expect_untested(plain, update(more, family = Gamma("log")), "families")
  expect_untested(update(plain, linear = NULL), more, "plain average")
  grouped <- krr_fit(mpg ~ wt + (1 | g), d, linear = ~hp)
  expect_untested(plain, grouped, "only one")
  other <- update(grouped, mpg ~ wt + (1 | h) + (1 | cyl))
  expect_untested(grouped, other, "not all in the other")
  other <- update(grouped, mpg ~ qsec + (1 | g) + (1 | h))
  expect_untested(grouped, other, "were given differ")
})

test_that("likelihoods that cannot be compared are refused", {
  fit <- krr_fit(carb ~ wt, mtcars)
  expect_fault(anova(fit), "two or more")
  expect_fault(anova(fit, lm(carb ~ wt, mtcars)), "`fit2`")
  expect_fault(anova(fit, update(fit, subset = -1)), "same resp", "shape")
  expect_fault(anova(fit, update(fit, log(.) ~ .)), "same resp", "shape")
  counts <- update(fit, family = poisson())
  expect_fault(anova(fit, counts), "discrete")
  quasi <- update(fit, family = quasipoisson())
  expect_fault(anova(quasi, update(quasi, linear = ~hp)), "no likelihood")
})

test_that("what was fixed must be the same in both fits", {
  set.seed(1)
  d <- data.frame(t = runif(90, 0, 40), u = runif(90), g = gl(9, 10))
  d$y <- sinpi(d$t / 3) + rnorm(9)[d$g] + rnorm(90)
  d$h <- gl(5, 1, 90)
  d$count <- rpois(90, exp(d$y / 3))
  expect_doubt <- function(a, b, reason) {
    table <- anova(a, b)
    expect_identical(is.na(table$Df[2]), nzchar(reason))
    expect_match(notes_of(table), reason)
  }
  compare_families <- function(first, second, reason) {
    smaller <- krr_fit(count ~ t, d, lambda = 1, linear = ~1, family = first)
    expect_doubt(smaller, update(smaller, linear = ~u, family = second), reason)
  }
  suppressMessages({
    compare_families(krr_negbin(2), krr_negbin(2), "")
    compare_families(krr_negbin(2), krr_negbin(20), "families")
    compare_families(krr_student(3), krr_student(9), "families")
  })

  with_bars <- function(kernel, more = FALSE, ...) {
    krr_fit(if (more) y ~ (1 | g) + (1 | h) else y ~ (1 | g), d, kernel, ...)
  }
  season <- function(period) kernel_periodic(period, on = "t")
  curve <- kernel_gaussian(1, on = "u")
  base <- with_bars(season(6) + curve)
  expect_doubt(base, with_bars(season(6) + curve, TRUE), "")
  expect_doubt(base, with_bars(season(6) + curve, TRUE, lambda = NULL), "")
  expect_doubt(base, with_bars(season(6) + curve, TRUE, lambda = 2), "only one")
  expect_doubt(base, with_bars(season(6.01) + curve, TRUE), "given differ")
  expect_doubt(base, with_bars(season(6) + 9 * curve, TRUE), "given differ")
  expect_doubt(with_bars(curve), with_bars(season(6) + curve, TRUE), "given")

  learned <- function(kernel) krr_learn(y ~ (1 | g), d, kernel)
  expect_doubt(learned(curve), learned(season(6) + curve), "")
  expect_doubt(learned(curve), learned(season(NULL) + curve), "search")
  expect_doubt(learned(season(6.01)), learned(season(6) + curve), "not all in")
})

test_that("a chosen lambda does not put the smaller fit last", {
  smaller <- krr_fit(mpg ~ wt, mtcars, linear = ~1)
  larger <- update(smaller, linear = ~hp, lambda = smaller$lambda)
  expect_identical(anova(larger, smaller)$Df, c(NA, 1))
})

test_that("responses and weights are told apart at any scale and offset", {
  fit <- function(y, ...) krr_fit(mtcars$wt, y, lambda = 1, ...)
  for (change in list(function(y) y * 1e-12, function(y) y + 1e12)) {
    first <- fit(change(mtcars$mpg))
    expect_fault(anova(first, fit(change(mtcars$qsec))), "same responses")
    expect_identical(nrow(anova(first, fit(change(mtcars$mpg / 3 * 3)))), 2L)
  }
  table <- anova(
    fit(mtcars$mpg, weights = 1e-12 * mtcars$hp),
    fit(mtcars$mpg, weights = 1e-12 * mtcars$qsec)
  )
  expect_match(attr(table, "heading"), "weights differ", all = FALSE)
})
