rough_truth <- function(d) 2 * sin(6 * d$X1) + 2 * (d$X2 > 0.5) + log(d$X3)

grouped_frame <- function(groups = 80, size = 5, features = 6) {
  n <- groups * size
  data.frame(id = gl(groups, size), matrix(runif(n * features), n))
}

# For the same new groups each time, up to a constant.
population_error <- function(fit, truth, ...) {
  new <- replace(withr::with_seed(9, grouped_frame(400)), "id", "new")
  sd(predict(fit, new, allow.new.levels = TRUE, ...) - truth(new))
}

test_that("a group term makes the rest of the model better, not worse", {
  set.seed(1)
  d <- grouped_frame()
  effects <- rnorm(80, sd = 0.5)
  d$y <- rough_truth(d) + effects[d$id] + rnorm(400, sd = 0.3)
  fit <- krr_learn(y ~ . + (1 | id), d)
  without <- suppressMessages(krr_learn(y ~ . - id, d))
  error <- population_error(fit, rough_truth)
  expect_lt(error, population_error(without, rough_truth))
  expect_lt(error, 0.26)
  parts <- krr_components(fit)
  group <- parts[parts$term == "(1 | id)", ]
  expect_lt(abs(group$estimate - var(effects)), 2 * group$std.error)
  expect_output(print(fit), "a transform of")

  again <- krr_fit(y ~ . + (1 | id), d, fit$kernel, fit$lambda)
  expect_close(fitted(again), fitted(heaviest(fit)), 1e-4)
  A <- kernel_matrix(fit$x, kernel = fit$kernel) + diag(fit$lambda, 400)
  level <- sum(solve(A, d$y)) / sum(solve(A))
  expect_close(fitted(again), d$y - fit$lambda * solve(A, d$y - level), 1e-4)
  stated <- krr_learn(y ~ . + (1 | id), d, kernel_matern())
  expect_identical(nrow(stated$candidates), 1L)
  expect_gt(attr(logLik(fit), "df"), attr(logLik(stated), "df") + 10)
})

test_that("so it does with huge effects, far values and missing ones", {
  set.seed(2)
  d <- grouped_frame(50, features = 3)
  d$y <- rough_truth(d) + rnorm(50, sd = 30)[d$id] + rnorm(250, sd = 0.3)
  d$X1[1:4] <- 9999
  d$X2[11:15] <- NA
  fit <- suppressMessages(krr_learn(y ~ . + (1 | id), d, na.action = na.pass))
  expect_lt(population_error(fit, rough_truth), 0.45)
  again <- krr_fit(y ~ . + (1 | id), d, fit$kernel, fit$lambda,
    na.action = na.pass
  )
  expect_close(fitted(again), fitted(heaviest(fit)), 1e-4)
})

test_that("and beside a family", {
  set.seed(3)
  d <- grouped_frame(50, features = 3)
  truth <- function(d) 2 + rough_truth(d) / 2
  d$y <- rpois(250, exp(truth(d) + rnorm(50, sd = 0.4)[d$id]))
  errors <- vapply(list(NULL, kernel_matern()), function(kernel) {
    fit <- krr_learn(y ~ . + (1 | id), d, kernel, family = poisson())
    population_error(fit, truth, type = "link")
  }, 0)
  expect_lt(errors[1], 0.85 * errors[2])
})

test_that("a field that only differs between groups is judged by new groups", {
  set.seed(4)
  field <- function(d) sin(9 * d$X1) * cos(7 * d$X2)
  d <- grouped_frame(80, 1, 2)[rep(1:80, 3), ]
  d$y <- field(d) + rnorm(80, sd = 0.15)[d$id] + rnorm(240, sd = 0.1)
  errors <- vapply(list(NULL, kernel_matern()), function(kernel) {
    fit <- krr_learn(y ~ . + (1 | id), d, kernel)
    population_error(fit, field)
  }, 0)
  expect_lt(errors[1], 1.05 * errors[2])
})

test_that("the covariates of a series get the whole search", {
  set.seed(5)
  frame <- function(t) {
    d <- data.frame(t, u = 50 * rexp(length(t)), v = runif(length(t)))
    d$f <- 2 * sinpi(t / 6) + log(d$u) + 2 * (d$v > 0.5)
    replace(d, "y", d$f + rnorm(length(t), sd = 0.2))
  }
  d <- frame(1:240)
  new <- frame(241:340)
  fit <- krr_learn(y ~ t + u + v, d)
  expect_match(with(fit$candidates, kernel[chosen]), "[+] sum$")
  parts <- krr_components(fit)
  expect_close(parts$estimate[parts$parameter == "period"][1], 12, 0.01)
  kernel <- kernel_periodic(12, on = "t") + kernel_matern(on = c("u", "v"))
  stated <- krr_learn(y ~ t + u + v, d, kernel)
  error <- function(fit) sqrt(mean((predict(fit, new) - new$f)^2))
  expect_lt(error(fit), 0.8 * error(stated))
  again <- krr_fit(y ~ t + u + v, d, fit$kernel, fit$lambda)
  expect_close(predict(again, new), predict(fit, new), 1e-4)
})

test_that("equal rows share their noise beside groups too", {
  set.seed(7)
  d <- grouped_frame(30, features = 3)
  d$y <- rough_truth(d) + rnorm(30)[d$id] + rnorm(150, sd = 0.3)
  expect_message(
    fit <- krr_learn(y ~ . + (1 | id), d[c(1:150, 1:50), ]),
    class = "scrcd_message_copies"
  )
  twins <- 51:150
  expect_lt(sd((predict(fit, d) - d$y)[twins]), 0.5 * sigma(fit))
})

test_that("a smooth season that only forecasts show is kept beside groups", {
  for (noise in c(0.3, 1)) {
    set.seed(2)
    d <- data.frame(t = 1:480, g = factor(sample(12, 480, TRUE)))
    d$f <- 2 * sinpi(d$t / 60) + rnorm(12)[d$g]
    d$y <- d$f + rnorm(480, sd = noise)
    fit <- krr_learn(y ~ t + (1 | g), d[1:400, ])
    errors <- predict(fit, d[401:480, ]) - d$f[401:480]
    expect_lt(sqrt(mean(errors^2)), 0.6 * noise)
  }
})

test_that("bars alone keep their one fit", {
  set.seed(6)
  d <- data.frame(id = gl(20, 4), y = rnorm(20)[gl(20, 4)] + rnorm(80))
  expect_identical(nrow(krr_learn(y ~ (1 | id), d)$candidates), 1L)
})
