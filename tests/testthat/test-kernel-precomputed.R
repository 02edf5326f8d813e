relationships <- function(n) {
  markers <- matrix(stats::rnorm(n * 40), n)
  K <- tcrossprod(markers) / 40
  dimnames(K) <- rep(list(paste0("id", seq_len(n))), 2)
  y <- drop(markers %*% stats::rnorm(40)) / 6 + stats::rnorm(n, sd = 0.5)
  list(markers = markers / sqrt(40), K = K, y = y)
}

test_that("a precomputed kernel gives the fit of its features", {
  set.seed(1)
  data <- relationships(90)
  old <- 1:80
  K <- data$K
  X <- cbind(dose = rnorm(90))
  y <- replace(data$y[old], 3, NA)
  w <- replace(runif(80), 5, 0)
  for (verb in list(krr_fit, function(...) krr_tune(..., folds = old %% 4))) {
    fit_on <- function(x, kernel, ...) {
      verb(x, y, kernel, weights = w, linear = X[old, , drop = FALSE], ...)
    }
    fit <- fit_on(K[old, old], kernel_precomputed())
    plain <- fit_on(data$markers[old, ], kernel_linear(), scale = FALSE)
    expect_equal(fit$lambda, plain$lambda)
    expect_equal(fitted(fit), fitted(plain))
    expect_equal(vcov(fit), vcov(plain))
  }
  expect_equal(logLik(fit), logLik(plain))
  band <- function(fit, newdata, ...) {
    predict(fit, newdata, ...,
      interval = "prediction", weights = 1, linear = X[-old, ]
    )
  }
  expected <- band(plain, data$markers[-old, ])
  expect_equal(band(fit, K[-old, old], among = K[-old, -old]), expected)
  expect_equal(band(fit, K[-old, 90:1], among = diag(K)[-old]), expected)
  expect_equal(
    band(fit, unname(K[-old, old[-c(3, 5)]]),
      among = diag(K)[-old], se_method = "approximate"
    ),
    expected,
    tolerance = 1e-3, ignore_attr = TRUE
  )
  local <- band(fit, K[-old, old], among = diag(K)[-old], noise = "local")
  expect_equal(local[, "fit"], expected[, "fit"])
  expect_lt(max(abs(log((local - expected[, 1])[, 3] /
    (expected - expected[, 1])[, 3]))), 0.5)
  draws <- simulate(fit, 2000, 1, K[-old, old],
    linear = X[-old, ], among = K[-old, -old]
  )
  se <- band(plain, data$markers[-old, ], se.fit = TRUE)$se.fit
  expect_close(apply(draws, 1, sd) / se, rep(1, 10), 0.06)
  expect_fault(band(fit, K[-old, old]), "`among`")
})

test_that("the matrix is used as it is, by every verb and solver", {
  set.seed(2)
  data <- relationships(150)
  K <- 50 * data$K
  expected <- solve(K + diag(7, 150), data$y - mean(data$y))
  for (method in c("auto", "pcg", "scrcd")) {
    fit <- krr_fit(K, data$y, kernel_precomputed(), 7, NULL, method, tol = 1e-9)
    expect_close(coef(fit), expected, 1e-6)
  }
  expect_output(print(fit), "150 rows\n.*Kernel: precomputed\n")
  expect_equal(predict(unserialize(serialize(fit, NULL)), K), fitted(fit))
  expect_equal(predict(fit, K[2, ]), fitted(fit)[2])
  expect_equal(predict(fit, rbind(NA, K[1, ])), c(NA, fitted(fit)[1]))
  expect_length(predict(fit, K[0, ]), 0)

  chosen <- krr_fit(K, data$y, kernel_precomputed())
  expect_equal(coef(krr_learn(K, data$y, kernel_precomputed())), coef(chosen))
  twice <- rep(1:150, 2)
  copied <- krr_fit(K[twice, twice], data$y[twice], kernel_precomputed())
  expect_equal(copied$lambda, 2 * chosen$lambda)
  events <- krr_fit(K, data$y > 0, kernel_precomputed(), family = binomial)
  expect_close(residuals(events), events$lambda * coef(events), 1e-6)

  skip_if_not(capabilities("profmem"))
  withr::defer(untracemem(K))
  address <- tracemem(K)
  expect_silent(fit <- krr_fit(K, data$y, kernel_precomputed()))
  expect_identical(tracemem(fit$kernel$matrix), address)
})

test_that("its shape and names are checked", {
  set.seed(3)
  data <- relationships(20)
  K <- data$K
  fit_on <- function(K, y = data$y) krr_fit(K, y, kernel_precomputed())
  expect_fault(fit_on(K[, -1]), "not square", "not_square")
  expect_fault(fit_on(replace(K, 2, 9)), "not symmetric", "not_symmetric")
  expect_fault(fit_on(replace(K, 2, NA)), "`x`", "not_finite")
  expect_fault(fit_on(as.matrix(dist(1:20))), "indefinite", "indefinite")
  expect_fault(fit_on(K, setNames(data$y, rev(rownames(K)))), "order", "shape")
  fit <- fit_on(K)
  expect_fault(predict(fit, K[, -4]), "`id4`", "column")
  expect_fault(predict(fit, unname(K[, -4])), "20 columns", "shape")
  expect_fault(simulate(fit, newdata = K, among = diag(K)), "`K.new, new.`")
  expect_fault(krr_effects(fit), "no features")
  expect_fault(krr_fit(data$y ~ K, kernel = kernel_precomputed()), "as `x`")
  expect_fault(kernel_matrix(K, kernel = kernel_precomputed()), "as `x`")
})

test_that("a rounded matrix serves every method", {
  set.seed(4)
  data <- relationships(300)
  found <- lapply(list(data$K, round(data$K, 4)), function(K) {
    fit <- krr_fit(K, data$y, kernel_precomputed())
    list(
      fit$lambda, c(logLik(fit, "lanczos")),
      predict(fit, se.fit = TRUE, se_method = "approximate")$se.fit,
      sd(as.matrix(simulate(fit, 200, 1)) - fitted(fit))
    )
  })
  expect_equal(found[[2]], found[[1]], tolerance = 0.03)
})

test_that("repeated names are matched, unless they are ambiguous", {
  set.seed(5)
  K <- relationships(24)$K
  id <- sample(rep(rownames(K)[1:20], 2))
  y <- rnorm(40)
  new <- 21:24
  alpha <- solve(K[id, id] + diag(40), y - mean(y))
  expected <- unname(drop(K[new, id] %*% alpha)) + mean(y)
  fit <- krr_fit(K[id, id], y, kernel_precomputed(), 1)
  for (columns in list(id, sort(id), unique(id), rownames(K))) {
    expect_equal(predict(fit, K[new, columns]), expected)
  }
  expect_equal(predict(fit, data.frame(K[new, id])), expected)
  expect_fault(predict(fit, K[new, rep(2:21, 2)]), "`id1`", "column")

  single <- krr_fit(K[1:20, 1:20], y[1:20], kernel_precomputed(), 1)
  expect_fault(predict(single, cbind(id3 = 0, K[new, ])), "id3.*different")
  dimnames(K) <- rep(list(rep(letters[1:12], 2)), 2)
  herds <- krr_fit(K, y[1:24], kernel_precomputed(), 1)
  expect_equal(predict(herds, K), fitted(herds))
  expect_fault(predict(herds, K[, 24:1]), "different columns", "column")
  expect_fault(predict(herds, K[, 1:12]), "different columns", "column")
})

test_that("whatever goes with the rows has their names, or others", {
  set.seed(6)
  K <- relationships(20)$K
  values <- setNames(runif(20), rownames(K))
  given <- list(y = rnorm(20), weights = values, linear = values, offset = 1:20)
  fit_with <- function(...) {
    own <- utils::modifyList(given, list(...))
    do.call(krr_fit, c(list(K, kernel = kernel_precomputed(), lambda = 1), own))
  }
  fit <- fit_with()
  shifted <- setNames(values, paste0("id", 2:21))
  for (wrong in list(shifted, rev(values), data.frame(shifted))) {
    for (name in names(given)) {
      expect_fault(do.call(fit_with, setNames(list(wrong), name)), name)
    }
    expect_fault(predict(fit, K, linear = wrong, offset = values), "`linear`")
    expect_fault(predict(fit, K, linear = values, offset = wrong), "`offset`")
  }
  expect_fault(
    predict(fit, K,
      interval = "prediction", weights = shifted, linear = values, offset = 1:20
    ),
    "`weights`", "shape"
  )
  labelled <- fit_with(weights = setNames(values, LETTERS[1:20]))
  expect_equal(
    predict(labelled, K, linear = values, offset = 1:20), fitted(fit)
  )
  among <- `dimnames<-`(K, list(NULL, rev(rownames(K))))
  expect_fault(predict(fit, K, among = among), "`among`", "shape")
  colnames(K) <- names(shifted)
  expect_fault(fit_with(), "columns of `x`", "shape")
})
