expect_wrong_noise <- function(expr, pattern) {
  testthat::expect_message(expr, pattern, class = "scrcd_message_noise")
}

test_that("overdispersion gets one message, whose remedy ends it", {
  set.seed(1)
  d <- family_frame(all_responses$negbin, 150)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    said <- capture_messages(verb(y ~ a + t, d, family = poisson))
    expect_length(said, 1)
    expect_match(said, "times as much.*`krr_negbin\\(\\)` or `quasipoisson")
  }
  expect_wrong_noise(krr_fit(y ~ a + t, d, family = krr_negbin(50)), "`theta`")
  expect_silent(krr_fit(y ~ a + t, d, family = krr_negbin))
  d$wins <- rbinom(150, 20, rbeta(150, 2, 2))
  shares <- cbind(wins, 20 - wins) ~ a
  expect_wrong_noise(krr_fit(shares, d, family = binomial), "quasibinomial")
  expect_silent(krr_fit(shares, d, family = quasibinomial))
  expect_wrong_noise(krr_fit(breaks ~ ., warpbreaks, family = poisson), "vary")
})

test_that("a few responses that dominate are named", {
  set.seed(2)
  x <- runif(300, -2, 2)
  clean <- sin(2 * x) + rnorm(300, sd = 0.3)
  y <- replace(clean, 17, 1000)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    expect_wrong_noise(verb(x, y), "1 of the 300.*row 17.*krr_student")
  }
  expect_wrong_noise(krr_fit(x, cbind(clean, y), lambda = 1), "in `y`")
  expect_silent(krr_fit(x, y, weights = replace(rep(1, 300), 17, 1e-8)))
})

test_that("data from the model get none", {
  set.seed(3)
  for (n in rep(c(12, 40, 100), 8)) {
    x <- random_matrix(n, 2)
    eta <- sin(x[, 1])
    w <- sample(5, n, TRUE)
    expect_silent({
      krr_fit(x, eta + rnorm(n) / sqrt(w), weights = w)
      # These weights are frequencies.
      krr_fit(x, rpois(n, exp(eta + 2)), weights = w, family = poisson)
      krr_fit(x, eta > rlogis(n), weights = w, family = binomial)
    })
  }
})

test_that("what the fit has missed is not blamed on the noise", {
  set.seed(4)
  x <- seq(0, 1, length.out = 400)
  peak <- 10 * exp(-(x - 0.5)^2 / 1e-4) + rnorm(400, sd = 0.1)
  wide <- kernel_gaussian(1)
  expect_silent(krr_fit(x, peak, wide))
  expect_silent(krr_fit(x, rpois(400, exp(5 + sin(90 * x))), wide,
    family = poisson
  ))
  few <- random_matrix(20, 4)
  counts <- rpois(20, exp(4 + sin(2 * few[, 1])))
  expect_silent(krr_fit(few, counts, family = poisson))
  expect_silent(krr_fit(x, as.double(runif(400) < 0.03)))
  expect_silent(krr_fit(x, abs(x - 0.3), kernel_laplace()))
})

test_that("events after short exposures are no overdispersion", {
  set.seed(5)
  d <- data.frame(x = runif(1000), e = runif(1000), y = rbinom(1000, 1, 0.2))
  # As in survival data, an event cuts its exposure short.
  d$e[d$y == 1] <- d$e[d$y == 1]^3
  model <- y ~ x + offset(log(e))
  expect_silent(krr_fit(model, d, lambda = 1, family = poisson))
  d$y <- rnbinom(1000, 0.1, mu = 0.5 * d$e)
  expect_wrong_noise(krr_fit(model, d, lambda = 1, family = poisson), "vary")
})
