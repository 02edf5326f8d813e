# Three responses, of which the first and the last have the same gaps.
set.seed(1)
d <- model_frame(70)
d$p <- replace(d$y, 1:20, NA)
d$q <- replace(d$y^2, 15:40, NA)
d$r <- replace(d$t + d$a, 1:20, NA)

test_that("every observed value is used, as dense algebra would", {
  lambda <- c(r = 0.1, p = 0.1, q = 2)
  fit <- krr_fit(cbind(p, q, r) ~ a + b, d, kernel_matern(2), lambda,
    scale = FALSE, na.action = na.pass
  )
  x <- as.matrix(d[c("a", "b")])
  for (name in names(lambda)) {
    seen <- !is.na(d[[name]])
    dense <- dense_krr(
      x[seen, ], d[[name]][seen], kernel_matern(2), lambda[[name]], x
    )
    expect_close(predict(fit, d)[, name], dense, 1e-6)
    expect_close(fitted(fit)[, name], dense, 1e-6)
    expect_equal(unname(is.na(residuals(fit)[, name])), !seen)
  }
  expect_equal(fit$lambda, lambda[c("p", "q", "r")])
})

test_that("the methods of responses with gaps are those of their own fits", {
  fit_to <- function(formula, data = d) {
    krr_fit(formula, data, kernel_matern(2), 0.3,
      scale = FALSE, linear = ~t, weights = e, na.action = na.pass
    )
  }
  fit <- fit_to(cbind(p, q, r) ~ a + b)
  each <- lapply(list(p ~ a + b, q ~ a + b, r ~ a + b), fit_to)
  for (method in list(
    function(fit) predict(fit, d, interval = "confidence", noise = "constant"),
    function(fit) predict(fit, d, "cdf", q = 1:2, weights = 1),
    function(fit) predict(fit, d, "terms"),
    function(fit) residuals(fit, "loo"),
    function(fit) coef(fit, "linear"), sigma, confint
  )) {
    expected <- unlist(lapply(each, method))
    expect_equal(sort(unname(c(method(fit)))), sort(unname(expected)))
    if (!identical(method, confint)) {
      expect_equal(c(method(fit)), expected, ignore_attr = TRUE)
    }
  }
  expect_equal(c(logLik(fit)), sum(vapply(each, logLik, 0)))
  expect_equal(vcov(fit)[3:4, 3:4], vcov(each[[2]]), ignore_attr = TRUE)
  expect_equal(
    krr_effects(fit, d)$average[c("q:a", "q:b", "q:t")],
    krr_effects(each[[2]], d)$average,
    ignore_attr = TRUE, tolerance = 1e-3
  )
  expect_output(print(summary(fit)), "p, r, in 50 rows")
  added <- krr_add(fit_to(cbind(p, q, r) ~ a + b, d[1:55, ]), d[56:70, ])
  expect_close(predict(added, d), predict(fit, d), 1e-6)
})

test_that("a response that is never observed is named", {
  d <- transform(d, q = NA_real_)
  expect_fault(
    krr_learn(cbind(p, q) ~ a, d, na.action = na.pass), "`q` is never observed"
  )
})
