estimates <- function(fit) krr_components(fit)$estimate

test_that("balanced groups give the closed forms of the analysis of variance", {
  set.seed(1)
  frame <- data.frame(g = rep(1:12, each = 5))
  frame$y <- rnorm(12, sd = 2)[frame$g] + rnorm(60)
  squares <- anova(lm(y ~ factor(g), frame))$`Mean Sq`
  errors <- squares * sqrt(2 / c(11, 48))
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    found <- krr_components(verb(y ~ (1 | g), frame))
    expect_identical(found$term, c("(1 | g)", "noise"))
    expect_close(found$estimate, c(-diff(squares) / 5, squares[2]), 1e-3)
    expect_close(found$std.error, c(sqrt(sum(errors^2)) / 5, errors[2]), 1e-3)
  }
})

test_that("mixed models are lme4's", {
  skip_if_not_installed("lme4")
  sleep <- lme4::sleepstudy[-(1:25 * 3), ]
  sleep$w <- rep_len(1:3, nrow(sleep))
  sleep$year <- sleep$Days + 40
  plates <- cbind(lme4::Penicillin, w = 1)
  cases <- list(
    list(Reaction ~ (Days | Subject), ~Days, sleep),
    list(Reaction ~ (Days || Subject), ~Days, sleep),
    list(yield ~ (1 | Block / Variety), ~nitro, transform(nlme::Oats, w = 1)),
    list(diameter ~ (1 | plate) + (1 | sample), ~1, plates),
    list(Yield ~ (1 | Batch), ~1, cbind(lme4::Dyestuff2, w = 1))
  )
  for (case in cases) {
    fit <- krr_fit(case[[1]], case[[3]], linear = case[[2]], weights = w)
    whole <- case[[1]]
    whole[[3]] <- call("+", case[[2]][[2]], whole[[3]])
    peer <- suppressMessages(lme4::lmer(whole, case[[3]], weights = w))
    expect_close(sigma(fit), sigma(peer), 1e-3)
    expect_close(fitted(fit), unname(fitted(peer)), 1e-4)
    expect_close(vcov(fit), as.matrix(vcov(peer)), 5e-3)
    table <- as.data.frame(lme4::VarCorr(peer))
    expected <- ifelse(is.na(table$var2), table$vcov, table$sdcor)
    expect_close(sort(estimates(fit)), sort(expected), 5e-3)
  }
  # A slope far from zero is the same model.
  near <- krr_fit(Reaction ~ (Days | Subject), sleep, linear = ~Days)
  far <- krr_fit(Reaction ~ (year | Subject), sleep, linear = ~year)
  expect_close(fitted(far), fitted(near), 1e-4)
})

test_that("an exponential field with a nugget is nlme's, in its own units", {
  skip_if_not_installed("nlme")
  set.seed(2)
  frame <- data.frame(t = runif(150, 0, 500), x = rnorm(150))
  frame$y <- frame$x + rnorm(150, sd = 0.5) +
    process_draw(kernel_laplace(30), cbind(frame$t))
  peer <- nlme::gls(y ~ x, frame, nlme::corExp(c(30, 0.2), ~t, nugget = TRUE))
  shape <- coef(peer$modelStruct$corStruct, unconstrained = FALSE)
  fit <- krr_learn(y ~ t, frame, kernel_laplace(on = ~t), linear = ~x)
  variances <- sigma(peer)^2 * c(1 - shape[[2]], shape[[2]])
  expect_close(estimates(fit) / c(variances[1], shape[[1]], variances[2]),
    rep(1, 3), 0.01
  )
  expect_close(vcov(fit), vcov(peer), 0.01)
})

test_that("a curve beside groups is mgcv's, and a field is that of fields", {
  skip_if_not_installed("mgcv")
  skip_if_not_installed("fields")
  set.seed(3)
  frame <- data.frame(a = runif(200), b = runif(200), g = gl(20, 10))
  frame$y <- sin(6 * frame$a) + rnorm(20)[frame$g] + rnorm(200, sd = 0.3)
  peer <- mgcv::gam(y ~ s(a) + s(g, bs = "re"), data = frame, method = "REML")
  fit <- krr_learn(y ~ a + (1 | g), frame)
  expect_lt(sd(fitted(fit) - fitted(peer)), 0.1 * sigma(fit))
  expect_close(sigma(fit), sqrt(peer$sig2), 0.02)

  x <- as.matrix(frame[1:2])
  y <- process_draw(kernel_matern(0.3, 1.5), x) + rnorm(200, sd = 0.2)
  fit <- krr_learn(x, y, kernel_matern(nu = 1.5, on = 1:2),
    metric = "isotropic", scale = FALSE
  )
  found <- estimates(fit)
  field <- fields::mKrig(x, y,
    m = 1, lambda = found[4] / found[1],
    cov.args = list(
      Covariance = fields::Matern, smoothness = 1.5, aRange = found[2] / sqrt(3)
    ), cov.function = fields::stationary.cov
  )
  expect_close(fitted(fit), c(field$fitted.values), 1e-5)
})

test_that("the estimates maximise the dense restricted likelihood", {
  set.seed(4)
  frame <- data.frame(t = runif(120, 0, 40), z = runif(120), w = 1:3)
  frame$y <- sin(2 * pi * frame$t / 4.3) + sin(5 * frame$z) +
    rnorm(120, sd = 0.3 / sqrt(frame$w))
  kernel <- kernel_periodic(on = ~t) + kernel_matern(on = ~z)
  found <- krr_components(krr_learn(y ~ t + z, frame, kernel, weights = w))
  expect_identical(found$parameter, c(
    "variance", "period", "bandwidth", "variance", "bandwidth", "variance"
  ))
  contrasts <- contr.helmert(120)
  loss <- function(p) {
    chords <- p[2] / pi * sin(pi * outer(frame$t, frame$t, `-`) / p[2])
    V <- p[1] * exp(-chords^2 / (2 * p[3]^2)) + diag(p[6] / frame$w) +
      p[4] * plain_kernel(kernel_matern(p[5]), cbind(frame$z))
    V <- crossprod(contrasts, V %*% contrasts)
    z <- crossprod(contrasts, frame$y)
    c(determinant(V)$modulus + sum(z * solve(V, z))) / 2
  }
  for (k in 1:6) {
    step <- 0.1 * found$std.error * (1:6 == k)
    around <- c(loss(found$estimate - step), loss(found$estimate + step))
    expect_gt(min(around), loss(found$estimate))
  }
  expect_lt(abs(found$estimate[2] - 4.3), 3 * found$std.error[2])
  expect_lt(found$std.error[2], 0.02)
})

test_that("crossed groups have the closed form, and probes come near it", {
  set.seed(5)
  frame <- expand.grid(a = 1:60, b = 1:40)
  frame$y <- rnorm(60)[frame$a] + rnorm(40, sd = 0.5)[frame$b] + rnorm(2400)
  squares <- anova(lm(y ~ factor(a) + factor(b), frame))$`Mean Sq`
  fit <- krr_fit(y ~ (1 | a) + (1 | b), frame)
  found <- krr_components(fit)
  expected <- c((squares[1:2] - squares[3]) / c(40, 60), squares[3])
  expect_close(found$estimate / expected, rep(1, 3), 1e-3)
  before <- .Random.seed
  obs <- linearised_observations(reml_observations(fit, fit$kernel), NULL)
  space <- reml_space(with_variances(fit$kernel, 1), 1:2, FALSE, "isotropic")
  probed <- reml_maximum(obs, space, start_clock(solver_control()))
  expect_false(is.null(probed$slopes$probes))
  gaps <- exp(probed$values) * expected[3] - expected[1:2]
  expect_lt(max(abs(gaps) / found$std.error[1:2]), 0.75)
  expect_identical(.Random.seed, before)
})

test_that("groups whose factor would fill in say that they take probes", {
  skip_on_cran()
  set.seed(6)
  frame <- data.frame(a = gl(9000, 4), b = sample(gl(9000, 4)))
  frame$y <- rnorm(9000)[frame$a] + rnorm(9000)[frame$b] + rnorm(36000)
  expect_message(fit <- krr_fit(y ~ (1 | a) + (1 | b), frame), "probes",
    class = "scrcd_message_sampled"
  )
  found <- krr_components(fit)
  expect_lt(max(abs(found$estimate - 1) / found$std.error), 3.5)
  expect_message(effects <- ranef(fit), class = "scrcd_message_no_errors")
  expect_identical(dim(effects$a), c(9000L, 1L))
})

test_that("what is given stays, and a fit's kernel gives the same fit", {
  set.seed(6)
  frame <- transform(model_frame(90), id = rep(1:15, 6))
  frame$y <- frame$y + rnorm(15)[frame$id]
  formula <- y ~ a + t + (1 | id)
  given <- krr_fit(formula, frame, 2 * kernel_matern(1.5), lambda = 0.05)
  expect_identical(given$lambda, 0.05)
  expect_equal(term_variances(given$kernel)[1], 2)
  expect_identical(main_kernel(given$kernel)$bandwidth, 1.5)
  for (fit in list(given, krr_learn(formula, frame, members = 1))) {
    again <- krr_fit(formula, frame, fit$kernel, fit$lambda)
    expect_close(fitted(again), fitted(fit), 1e-5)
  }
  expect_identical(attr(logLik(given), "df"), 3)
  expect_output(print(summary(given)), "Components:.*\\(1 \\| id\\) +variance")
  expect_fault(
    krr_fit(y ~ (1 | id), frame, kernel_matern(2)), "no variable to act on"
  )
})

test_that("a full metric in a sum maximises the dense restricted likelihood", {
  set.seed(1)
  frame <- data.frame(u = runif(150), v = runif(150), g = gl(15, 10))
  frame$y <- with(frame, sin(6 * (u + v)) + rnorm(15)[g] + rnorm(150, sd = 0.1))
  fits <- lapply(c("diagonal", "full"), function(metric) {
    krr_learn(y ~ u + v + (1 | g), frame, kernel_matern(), metric = metric)
  })
  expect_identical(fits[[2]]$candidates$metric, "full")
  expect_gt(c(logLik(fits[[2]])), c(logLik(fits[[1]])) + 10)
  loss <- function(shear) {
    kernel <- fits[[2]]$kernel
    kernel$factors[[1]]$mixing$matrix[2] <- shear
    A <- plain_kernel(kernel, fits[[2]]$x) + diag(fits[[2]]$lambda, 150)
    S <- solve(A, cbind(1, frame$y))
    squares <- sum(S[, 2] * frame$y) - sum(S[, 2])^2 / sum(S[, 1])
    149 * log(squares) + c(determinant(A)$modulus) + log(sum(S[, 1]))
  }
  shear <- fits[[2]]$kernel$factors[[1]]$mixing$matrix[2]
  best <- optimize(loss, shear * c(0.5, 1.5))$objective
  expect_lt(loss(shear), best + 0.01)
  wide <- data.frame(random_matrix(150, 11), frame[c("g", "y")])
  expect_fault(
    krr_learn(y ~ . + (1 | g), wide, kernel_matern(), metric = "full"),
    "at most 10"
  )
  searched <- krr_learn(y ~ . + (1 | g), wide, metric = "full")$kernel
  expect_length(main_kernel(searched)$mixing$columns, 11)
})

test_that("ranks tame a skewed feature beside groups", {
  set.seed(2)
  frame <- data.frame(x = exp(2 * rnorm(300)), g = gl(15, 1, 300))
  truth <- sin(log(frame$x)) + rnorm(15)[frame$g]
  frame$y <- truth + rnorm(300, sd = 0.1)
  fits <- lapply(c("none", "ranks"), function(transform) {
    krr_learn(y ~ x + (1 | g), frame, transform = transform, members = 1)
  })
  errors <- vapply(fits, function(fit) sd(fitted(fit) - truth), 0)
  expect_lt(errors[2], 0.7 * errors[1])
  fit <- fits[[2]]
  again <- krr_fit(y ~ x + (1 | g), frame, fit$kernel, fit$lambda)
  expect_close(predict(again, frame), fitted(fit), 1e-5)
})

test_that("a first stage on some rows leads to the maximum for all", {
  set.seed(3)
  frame <- data.frame(t = runif(700), g = gl(35, 20))
  frame$y <- sin(20 * frame$t) + rnorm(35)[frame$g] + rnorm(700, sd = 0.3)
  model <- new_model(kernel_matern(), TRUE, TRUE, NULL, NULL)
  control <- start_clock(solver_control())
  formula <- y ~ t + (1 | g)
  problem <- problem_from_formula(formula, frame, NULL, na.omit, control, model)
  found <- estimated_sum(
    problem, started_kernel(problem), 1:2, NULL, control, list(stage_rows = 200)
  )
  staged <- krr_components(krr_fit(formula, frame, found$kernel, found$lambda))
  # With no kernel given, the sine would be fitted as a season.
  whole <- krr_components(krr_learn(formula, frame, kernel_matern()))
  gaps <- abs(staged$estimate - whole$estimate) / whole$std.error
  expect_gt(max(gaps), 1e-3)
  expect_lt(max(gaps), 0.5)
})

test_that("a plain fit's components are in the data's units", {
  fit <- krr_fit(dist ~ speed, cars, kernel_gaussian(2), 0.5)
  expect_equal(
    estimates(fit), c(sigma(fit)^2 / 0.5, 2 * sd(cars$speed), sigma(fit)^2)
  )
})

test_that("groups that the formula does not name get a message", {
  set.seed(8)
  frame <- data.frame(id = rep(1:40, each = 6), t = runif(240))
  frame[c("age", "size")] <- random_matrix(40, 2)[frame$id, ]
  frame$y <- frame$t + rnorm(40)[frame$id] + rnorm(240, sd = 0.2)
  expect_message(
    krr_learn(y ~ t + age + size, frame), "share a value of `age`",
    class = "scrcd_message_groups"
  )
  expect_silent(named <- krr_learn(y ~ t + age + size + (1 | id), frame))
  new <- data.frame(id = 41:440, t = runif(400), age = rnorm(400), size = 0)
  limits <- predict(named, new, interval = "pred", allow.new.levels = TRUE)
  below <- pnorm(limits[, -1], new$t, sqrt(1.04))
  expect_lt(abs(mean(below[, 2] - below[, 1]) - 0.95), 0.06)
  frame$y <- frame$t + sin(frame$age) + rnorm(240, sd = 0.2)
  expect_silent(krr_learn(y ~ t + age + size, frame))
})

test_that("krr_tune() tunes the bandwidth beside groups", {
  set.seed(9)
  frame <- data.frame(x = runif(150), g = rep(1:15, 10))
  frame$y <- sin(50 * frame$x) + rnorm(15)[frame$g] + rnorm(150, sd = 0.2)
  tuned <- krr_tune(y ~ x + (1 | g), frame)
  expect_lt(main_kernel(tuned$kernel)$bandwidth, 0.4)
  expect_close(sigma(tuned), 0.2, 0.25)
  given <- krr_tune(y ~ x + (1 | g), frame, bandwidth = c(0.2, 5))
  expect_identical(main_kernel(given$kernel)$bandwidth, 0.2)
})

test_that("a variance that the data cannot tell apart gives a warning", {
  set.seed(10)
  frame <- data.frame(g = rep(1:8, 5), one = 1, id = 1:40)
  frame$y <- frame$g + rnorm(40)
  for (formula in c(y ~ (1 | one), y ~ (1 | id) + (1 | g))) {
    expect_warning(krr_fit(formula, frame), "variance of `.1 . (one|id).`",
      class = "scrcd_warning_aliased"
    )
  }
  expect_warning(krr_fit(y ~ (1 | g), frame, linear = ~ factor(g)), "cannot")
  frame <- transform(frame, pair = gl(20, 2), t = 0:1, kind = g %% 2)
  expect_warning(krr_fit(y ~ (t | pair), frame), "more rows than effects")
  expect_warning(krr_fit(y ~ (kind | g), frame), "vary within")
  expect_warning(krr_fit(y > 4 ~ (1 | id), frame, family = binomial()), "id")
  expect_warning(krr_fit(g > 4 ~ (1 | g), frame, family = binomial()),
    "all alike",
    class = "scrcd_warning_separated"
  )
})

test_that("a constant response is predicted, and moves no variance", {
  set.seed(11)
  frame <- data.frame(g = rep(1:8, 5), x = rnorm(40), three = 3)
  frame$y <- frame$g + rnorm(40)
  for (verb in list(krr_fit, krr_learn)) {
    expect_equal(fitted(verb(three ~ x + (1 | g), frame)), frame$three)
    both <- verb(cbind(y, three) ~ (1 | g), frame)
    expect_equal(estimates(both)[1:2], estimates(verb(y ~ (1 | g), frame)))
  }
})

test_that("ties within groups are no copies", {
  set.seed(12)
  frame <- data.frame(g = rep(1:30, each = 6))
  frame$y <- round(rnorm(30, sd = 4)[frame$g] + rnorm(180, sd = 0.4))
  expect_close(
    sigma(krr_fit(y ~ (1 | g), frame)), sigma(lm(y ~ factor(g), frame)), 1e-3
  )
})
