skip_if_not_installed("lme4")

sleep <- lme4::sleepstudy[-(1:25 * 3), ]
sleep$Subject <- factor(sleep$Subject, rev(levels(sleep$Subject)))

# A fit, and lme4's.
both_fits <- function(formula, data, linear = ~1) {
  whole <- formula
  whole[[3]] <- call("+", linear[[2]], formula[[3]])
  list(krr_fit(formula, data, linear = linear), lme4::lmer(whole, data))
}

pairs <- list(
  slopes = both_fits(Reaction ~ (Days | Subject), sleep, ~Days),
  apart = both_fits(Reaction ~ (Days || Subject), sleep, ~Days),
  levels = both_fits(Reaction ~ (1 | Subject), sleep, ~Days),
  nested = both_fits(strength ~ (1 | batch / cask), lme4::Pastes),
  crossed = both_fits(diameter ~ (1 | sample) + (1 | plate), lme4::Penicillin)
)

test_that("effects and variances have lme4's values, names and shapes", {
  for (pair in pairs) {
    same <- function(of) {
      expect_equal(of(pair[[1]]), of(pair[[2]]), tolerance = 3e-3)
    }
    same(fixef)
    same(function(fit) unclass(ranef(fit)))
    same(function(fit) unclass(VarCorr(fit)))
    same(function(fit) as.data.frame(VarCorr(fit)))
    same(function(fit) as.data.frame(ranef(fit))[c("condval", "condsd")])
  }
  fit <- pairs$slopes[[1]]
  expect_null(attr(ranef(fit, condVar = FALSE)$Subject, "postVar"))
  expect_output(print(VarCorr(fit)), "Subject +.Intercept.*Days.*Residual")
  expect_output(print(ranef(fit)), "\\$Subject")
  expect_fault(ranef(krr_fit(dist ~ speed, cars)), "no random effects")
  diagonal <- krr_fit(Reaction ~ diag(Days | Subject), sleep, linear = ~Days)
  expect_equal(VarCorr(diagonal), VarCorr(pairs$apart[[1]]))
})

test_that("beside a kernel they are those of dense algebra", {
  set.seed(1)
  d <- data.frame(g = gl(12, 6), t = rnorm(72), x = runif(72))
  d$y <- sin(5 * d$x) + rnorm(12)[d$g] * (1 + d$t) + rnorm(72, sd = 0.3)
  d$y2 <- d$y + rnorm(72)
  Z <- model.matrix(~ 0 + g + g:t, d)
  dense <- function(fit, sd, alpha) {
    prior <- kronecker(tcrossprod(group_terms(fit)[[1]]$root), diag(12))
    A <- kernel_matrix(fit$x, kernel = fit$kernel) + diag(fit$lambda, 72)
    k <- Z %*% prior
    variances <- diag(prior - crossprod(k, solve(A, k)))
    cbind(c(crossprod(k, alpha)), sd^2 * variances)
  }
  moments <- function(fit) {
    found <- as.data.frame(ranef(fit))
    cbind(found$condval, found$condsd^2)
  }
  fit <- krr_fit(cbind(y, y2) ~ x + (t | g), d)
  expected <- lapply(1:2, function(k) {
    dense(fit, fit$signal_sd[k], coef(fit)[, k])
  })
  expect_close(moments(fit), do.call(rbind, expected), 1e-5)
  expect_named(VarCorr(fit), c("y", "y2"))

  fit <- krr_learn(y ~ x + (t | g), d, members = 3)
  each <- lapply(member_fits(fit), function(own) {
    dense(own, own$signal_sd, own$coefficients)
  })
  mean <- weighted_sum(each, member_weights(fit))
  spreads <- lapply(each, function(own) (own[, 1] - mean[, 1])^2)
  mean[, 2] <- mean[, 2] + weighted_sum(spreads, member_weights(fit))
  expect_close(moments(fit), mean, 1e-4)
})

test_that("the effects of two classes differ by those of the binomial model", {
  fits <- lapply(list(krr_multinomial(), binomial()), function(family) {
    krr_fit(factor(Reaction > 290) ~ (1 | Subject), sleep, family = family)
  })
  effects <- lapply(fits, function(fit) ranef(fit)$Subject)
  expect_close(effects[[1]][[2]] - effects[[1]][[1]], effects[[2]][[1]], 2e-3)
  variances <- apply(attr(effects[[1]], "postVar"), 3, function(own) {
    sum(own * c(1, -1, -1, 1))
  })
  expect_close(variances, c(attr(effects[[2]], "postVar")), 2e-3)
})

test_that("re.form leaves groups out, as in lme4", {
  fit <- pairs$apart[[1]]
  for (re.form in list(NA, ~0, ~ (1 | Subject), ~ (0 + Days | Subject))) {
    expected <- unname(predict(pairs$apart[[2]], re.form = re.form))
    expect_close(predict(fit, re.form = re.form), expected, 1e-4)
  }
  new <- data.frame(Days = c(0, 9))
  X <- cbind(1, new$Days)
  found <- predict(fit, new, se.fit = TRUE, re.form = NA)
  expect_close(found$se.fit, sqrt(diag(X %*% vcov(fit) %*% t(X))), 1e-6)
  expect_equal(
    predict(fit, new, interval = "prediction", re.form = NA),
    predict(fit, cbind(new, Subject = "new"),
      interval = "prediction", allow.new.levels = TRUE
    )
  )
  expect_fault(predict(fit, new, re.form = ~ (1 | Subject)), "Subj", "column")
  expect_fault(predict(fit, re.form = ~ (1 | Days)), "no term of the fit")
  expect_fault(predict(fit, re.form = ~Days), "`re.form` must")
  expect_fault(predict(fit, type = "terms", re.form = NA), "`re.form`")
})

test_that("simulate() draws the groups that re.form leaves out anew", {
  fit <- pairs$slopes[[1]]
  new <- data.frame(Days = c(0, 9, 9), Subject = c("308", "308", "309"))
  X <- cbind(1, new$Days)
  expected <- X %*% vcov(fit) %*% t(X) + X %*% VarCorr(fit)$Subject %*% t(X) *
    outer(new$Subject, new$Subject, `==`)
  draws <- t(simulate(fit, 6000, 1, new, re.form = NA))
  expect_close(unname(cov(draws)), expected, 0.06)
  expect_close(unname(colMeans(draws)), c(X %*% fixef(fit)), 0.01)
})

test_that("limits for the variances are those of lme4's profiles", {
  skip_on_cran()
  events <- cbind(incidence, size - incidence) ~ (1 | herd)
  herds <- list(
    krr_fit(events, lme4::cbpp, family = binomial()),
    lme4::glmer(events, lme4::cbpp, binomial, nAGQ = 25)
  )
  for (pair in c(pairs[c("slopes", "nested")], list(herds))) {
    expected <- confint(pair[[2]], "theta_", oldNames = FALSE, quiet = TRUE)
    expect_equal(confint(pair[[1]], "theta_"), expected, tolerance = 1e-3)
  }
  fit <- pairs$slopes[[1]]
  expect_identical(confint(fit, "beta_"), confint(fit))
  found <- confint(fit, c("sigma", "Days"), 0.9, "Wald")
  noise <- krr_components(fit)[4, ]
  reach <- qnorm(0.95) * noise$std.error / noise$estimate / 2
  expect_equal(unname(found["sigma", ]), sigma(fit) * exp(c(-reach, reach)))
  expect_fault(confint(fit, "sd_Hours"), "`parm`")
})

test_that("anova() tests slopes and correlations as lme4 does", {
  fits <- lapply(1:2, function(k) {
    lapply(unname(pairs[c("levels", "apart", "slopes")]), `[[`, k)
  })
  for (own in list(1:3, c(1, 3))) {
    found <- do.call(anova, fits[[1]][own])
    models <- lapply(fits[[2]][own], lme4::refitML)
    values <- vapply(models, logLik, 0)
    expect_close(found$logLik, values, 1e-6)
    expect_close(found$Chisq[-1], 2 * diff(values), 1e-4)
    expect_equal(found$Df[-1], diff(own))
  }
  other <- krr_fit(Reaction ~ (I(Days^2) | Subject), sleep, linear = ~Days)
  expect_true(is.na(anova(fits[[1]][[2]], other)$Chisq[2]))
})

test_that("anova() does not hold a quadrature against Laplace's likelihood", {
  set.seed(1)
  d <- data.frame(g = gl(80, 4), x = rnorm(320))
  d$y <- rbinom(320, 1, plogis(rnorm(80, sd = 2)[d$g] * (1 + d$x / 2)))
  formulas <- c(y ~ (1 | g), y ~ (x | g))
  fits <- lapply(formulas, krr_fit, d, family = binomial())
  expected <- vapply(formulas, function(formula) {
    c(logLik(suppressMessages(lme4::glmer(formula, d, binomial))))
  }, double(1))
  expect_gt(abs(logLik(fits[[1]]) - expected[1]), 0.5)
  expect_lt(max(abs(anova(fits[[1]], fits[[2]])$logLik - expected)), 0.01)
})

test_that("profiles take a slope far from zero, and three effects", {
  skip_on_cran()
  kept <- 3:4
  near <- confint(pairs$slopes[[1]], "theta_")[kept, ]
  sleep$Days <- sleep$Days + 2000
  far <- krr_fit(Reaction ~ (Days | Subject), sleep, linear = ~Days)
  expect_close(confint(far, rownames(near)), near, 1e-3)
  pair <- both_fits(score ~ (Machine | Worker), nlme::Machines, ~Machine)
  limits <- confint(pair[[1]], "theta_")
  # lme4's own profile fails for some of the correlations.
  expected <- suppressWarnings(
    confint(pair[[2]], c(1, 7), oldNames = FALSE, quiet = TRUE)
  )
  expect_equal(limits[c(1, 7), ], expected, tolerance = 2e-3)
  expect_true(all(abs(limits[c(2, 3, 5), ]) <= 1, limits[, 1] < limits[, 2]))
})
