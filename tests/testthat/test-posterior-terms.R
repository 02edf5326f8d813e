set.seed(3)
frame <- grouped_frame()
frame$count <- rpois(72, exp(frame$y / 3))
train <- frame[1:60, ]
new <- frame[61:72, ]
kernel <- 2 * kernel_gaussian(1.5, on = ~a) + 0.3 * kernel_group(~g)
entries <- with(frame, list(
  `gaussian(a)` = 2 * plain_gaussian(a, a, 1.5),
  `group(g)` = 0.3 * same_level(g)
))
K <- Reduce(`+`, entries)[1:60, 1:60]

total <- function(parts) rowSums(parts) + attr(parts, "constant")

test_that("each term has its dense mean and standard error", {
  X <- model.matrix(~ t + f, frame)
  w <- rep_len(1:3, 60)
  fit <- krr_fit(y ~ offset(b), train, kernel, 0.2, w, linear = ~ t + f)
  found <- predict(fit, new, "terms", se.fit = TRUE)
  expect_identical(colnames(found$fit), c(names(entries), "t", "f"))
  expect_equal(total(found$fit) + new$b, predict(fit, new))
  dense <- plain_posterior(K, train$y - train$b, 0.2, X[1:60, ], w)
  centred <- sweep(X[61:72, ], 2, colMeans(X[1:60, ]))
  expected <- c(
    lapply(entries, function(own) {
      dense$at(own[61:72, 1:60], diag(own)[61:72], 0 * centred)
    }),
    lapply(list(2, 3:4), function(columns) {
      dense$at(matrix(0, 12, 60), 0, centred * (col(centred) %in% columns))
    })
  )
  expect_close(found$fit, sapply(expected, `[[`, "mean"), 1e-6)
  expect_close(found$se.fit, sapply(expected, `[[`, "se"), 1e-6)
  limits <- predict(fit, new, "terms", interval = "confidence", level = 0.8)
  expect_close(limits$upr, found$fit + qnorm(0.9) * found$se.fit, 1e-12)
  expect_close(limits$lwr, found$fit - qnorm(0.9) * found$se.fit, 1e-12)
})

test_that("a plain kernel is one term", {
  for (intercept in c(TRUE, FALSE)) {
    fit <- krr_fit(y ~ a + f, train, intercept = intercept)
    found <- predict(fit, new, "terms", se.fit = TRUE)
    whole <- predict(fit, new, se.fit = TRUE)
    expect_identical(colnames(found$fit), "gaussian")
    expect_equal(total(found$fit), whole$fit)
    k <- kernel_matrix(new_features(fit$blueprint, new), fit$x, fit$kernel)
    A <- kernel_matrix(fit$x, kernel = fit$kernel) + diag(fit$lambda, 60)
    weights <- k %*% solve(A)
    # The term takes up what the mean misses, and so has that error too.
    variance <- 1 - rowSums(weights * k) +
      intercept * rowSums(weights)^2 * mean(A)
    expect_close(c(found$se.fit), fit$signal_sd * sqrt(variance), 1e-5)
  }
})

test_that("without a kernel's share, linear terms are those of lm()", {
  for (linear in c(~ t * f, ~ 0 + f + poly(t, 2), ~ t + I(2 * t))) {
    fit <- krr_fit(y ~ a, train, lambda = 1e12, linear = linear)
    found <- predict(fit, type = "terms", se.fit = TRUE)
    reference <- lm(update(linear, y ~ .), train)
    expected <- predict(reference, type = "terms", se.fit = TRUE)
    expect_identical(colnames(found$fit)[-1], colnames(expected$fit))
    expect_close(found$fit[, -1], expected$fit, 1e-6)
    expect_close(found$se.fit[, -1], expected$se.fit, 1e-6)
    expect_equal(attr(found$fit, "constant"), attr(expected$fit, "constant"))
  }
})

test_that("a family's terms are on the scale of the link", {
  fit <- krr_fit(count ~ 1, train, kernel, 2, family = poisson())
  found <- predict(fit, type = "terms", se.fit = TRUE)
  expect_close(exp(total(found$fit)), fitted(fit), 1e-6)
  mu <- fitted(fit)
  working <- log(mu) + train$count / mu - 1
  dense <- plain_posterior(K, working, 2, matrix(1, 60), mu)
  expected <- dense$at(entries[[2]][1:60, 1:60], 0.3, matrix(0, 60))
  expect_close(found$fit[, 2], expected$mean, 1e-4)
  expect_close(found$se.fit[, 2], expected$se / sqrt(2 * dense$s2), 1e-3)
})

test_that("missing values and new levels touch their own terms only", {
  fit <- krr_fit(y ~ 1, train, kernel, 0.2, linear = ~t)
  terms_at <- function(rows) {
    predict(fit, rows, "terms", se.fit = TRUE, allow.new.levels = TRUE)
  }
  expected <- terms_at(new)
  new$g <- as.character(new$g)
  new$a[1] <- new$g[2] <- new$t[3] <- NA
  new$g[4] <- "new"
  changed <- cbind(1:4, c(1:3, 2))
  expected$fit[changed] <- c(NA, NA, NA, 0)
  expected$se.fit[changed] <- c(NA, NA, NA, sigma(fit) * sqrt(0.3 / 0.2))
  expect_equal(terms_at(new), expected)
  expect_equal(terms_at(new[1, ])$se.fit[1, ], expected$se.fit[1, ])
  expect_identical(dim(terms_at(new[0, ])$se.fit), c(0L, 3L))

  train$a[2] <- NA
  fit <- update(fit, na.action = na.exclude, weights = c(0, rep(1, 59)))
  found <- predict(fit, type = "terms", se.fit = TRUE)
  expect_equal(total(found$fit), fitted(fit))
  expect_identical(unname(rowSums(is.na(found$se.fit))), 3 * (1:60 == 2))
})

test_that("several responses or classes give an array", {
  terms_of <- function(formula) {
    fit <- krr_fit(formula, train, kernel, 1, linear = ~t)
    predict(fit, new, "terms", se.fit = TRUE)
  }
  both <- terms_of(cbind(y, b) ~ 1)
  alone <- terms_of(b ~ 1)
  expect_close(both$fit[, , "b"], alone$fit, 1e-8)
  expect_close(both$se.fit[, , "b"], alone$se.fit, 1e-8)
  expect_equal(attr(both$fit, "constant")[["b"]], attr(alone$fit, "constant"))
  expect_identical(dimnames(terms_of(f ~ 1)$fit)[[3]], levels(train$f))
  expect_identical(dim(terms_of(factor(h > 2) ~ 1)$fit), c(12L, 3L))
})

test_that("a group takes one solve for each level", {
  fit <- krr_fit(y ~ 1, train, kernel, 1)
  seen <- new.env()
  scope <- asNamespace("scrcd")
  count <- bquote(assign("solves", c(.(seen)$solves, ncol(k)), .(seen)))
  solvers <- c("variance_solve", "cpp_variances")
  suppressMessages(trace(solvers, count, print = FALSE, where = scope))
  withr::defer(suppressMessages(untrace(solvers, where = scope)))
  predict(fit, type = "terms", se.fit = TRUE)
  expect_equal(seen$solves, c(60, 6))
  fit <- krr_fit(y ~ (t | g), train)
  seen$solves <- NULL
  predict(fit, type = "terms", se.fit = TRUE)
  expect_equal(seen$solves, 12)
})

test_that("random slopes have their dense standard errors", {
  frame$g <- replace(as.character(frame$g), 71:72, "new")
  for (left in c(~t, ~ 0 + t)) {
    fit <- krr_fit(eval(bquote(y ~ (.(left[[2]]) | g))), train, linear = ~t)
    Z <- model.matrix(left, frame) %*% fit$kernel$factors[[2]]$root
    K <- fit$kernel$terms[[1]]$variance * same_level(frame$g) * tcrossprod(Z)
    X <- cbind(1, train$t)
    dense <- plain_posterior(K[1:60, 1:60], train$y, fit$lambda, X)
    expected <- dense$at(K[, 1:60], diag(K), matrix(0, 72, 2))
    found <- predict(fit, frame, "terms", TRUE, allow.new.levels = TRUE)
    expect_close(found$se.fit[, 1], expected$se, 1e-6)
    one <- predict(fit, frame[c(1, 7, 13), ], "terms", TRUE)
    expect_close(one$se.fit[, 1], expected$se[c(1, 7, 13)], 1e-6)
  }
  draws <- simulate(fit, 2000, 1, frame, allow.new.levels = TRUE)
  whole <- dense$at(K[, 1:60], diag(K), cbind(1, frame$t))
  expect_close(apply(draws, 1, sd), whole$se, 0.06)
})

test_that("terms have no prediction intervals or approximate errors", {
  fit <- krr_fit(y ~ 1, train, kernel, 1)
  expect_fault(predict(fit, new, "terms", interval = "pred"), "never observed")
  expect_fault(predict(fit, new, "terms", TRUE, se_method = "approx"), "exact")
})

test_that("a group's term is its random effects in lme4", {
  skip_if_not_installed("lme4")
  sleep <- lme4::sleepstudy
  fit <- krr_fit(Reaction ~ (Days | Subject), sleep, linear = ~Days)
  effects <- lme4::ranef(lme4::lmer(Reaction ~ Days + (Days | Subject), sleep))
  own <- effects$Subject[as.character(sleep$Subject), ]
  expected <- own[[1]] + own[[2]] * sleep$Days
  expect_close(predict(fit, type = "terms")[, 1], expected, 1e-3)

  formula <- diameter ~ (1 | plate) + (1 | sample)
  found <- predict(krr_fit(formula, lme4::Penicillin), type = "terms")
  effects <- lme4::ranef(lme4::lmer(formula, lme4::Penicillin))
  expect_close(found[, 1], effects$plate[lme4::Penicillin$plate, ], 1e-3)
  expect_close(found[, 2], effects$sample[lme4::Penicillin$sample, ], 1e-3)
})

test_that("random effects have the standard errors of mgcv", {
  skip_if_not_installed("mgcv")
  model <- mgcv::gam(y ~ t + s(g, bs = "re"), data = train, method = "REML")
  expected <- predict(model, new, "terms", se.fit = TRUE)
  fit <- krr_fit(y ~ (1 | g), train, linear = ~t)
  found <- predict(fit, new, "terms", se.fit = TRUE)
  expect_close(found$fit[, "(1 | g)"], expected$fit[, "s(g)"], 1e-3)
  expect_close(found$se.fit[, "(1 | g)"], expected$se.fit[, "s(g)"], 1e-3)
})

test_that("a plotted curve is the term less its average", {
  fit <- krr_fit(y ~ 1, train, kernel, 0.2, linear = ~t)
  posterior <- fit_posterior(fit)
  found <- centred_term_values(
    posterior, kernel_terms(posterior)[[1]], fit$x, 1:60, 1, solver_control()
  )
  centred <- (diag(60) - 1 / 60) %*% entries[[1]][1:60, 1:60]
  dense <- plain_posterior(K, train$y, 0.2, cbind(1, train$t))
  prior <- diag(centred) - rowMeans(centred)
  expected <- dense$at(centred, prior, matrix(0, 60, 2))
  expect_close(found$mean, expected$mean, 1e-6)
  expect_close(c(found$sd), expected$se, 1e-6)
})

test_that("plot() draws each term in the way that suits it", {
  train$id <- seq_len(60) %% 50
  drawn <- function(kernel, ...) {
    drawn_text(plot(krr_fit(y ~ 1, train, kernel, 1), "terms", ...))
  }
  expect_shows <- function(kernel, ...) {
    expect_identical(setdiff(c(...), drawn(kernel)), character())
  }
  expect_shows(kernel_matern(on = ~day), "matern(day)", "day", "Effect")
  expect_match(drawn(kernel_matern(on = ~day)), "^(Jan )?2021$", all = FALSE)
  expect_shows(kernel_periodic(0.5, on = ~b), "1.2", "1.4")
  expect_shows(kernel_matern(on = ~ a + t), "a", "t")
  expect_shows(kernel_matern(on = ~f), "Level", "u", "v", "w")
  expect_shows(kernel_group(~g), "Level", letters[1:6])
  expect_shows(kernel_group(~id), "Normal quantile")
  expect_shows(kernel_group(~id) * kernel_linear(~t), "t", "Effect")
  expect_shows(kernel_matern(on = ~ a + b + t), "Rows")
  expect_shows(0 * kernel_matern(on = ~ a + t) + kernel, "matern(a, t)")
  expect_true("Mine" %in% drawn(kernel, main = "Mine", col = 2, ylim = 0:1))

  sum <- drawn_text(plot(krr_fit(y ~ 1, train, kernel)))
  expect_true(all(c("Residuals", names(entries)) %in% sum))
  plain <- krr_fit(y ~ a, train)
  expect_false("Effect" %in% drawn_text(plot(plain)))
  expect_true("gaussian" %in% drawn_text(plot(plain, 5)))
  given <- krr_fit(K, train$y, kernel_precomputed())
  expect_true("Rows" %in% drawn_text(plot(given, "terms")))

  skip_if_not_installed("sf")
  train <- sf::st_as_sf(train, coords = c("a", "b"), crs = 4326)
  expect_shows(kernel_matern(on = ~geometry), "geometry X", "geometry Y")
})
