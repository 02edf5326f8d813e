set.seed(2)
frame <- grouped_frame(108)
train <- frame[1:96, ]
new <- frame[97:108, ]

# The covariance of a bar term's coefficients, as the fit has it.
bar_covariance <- function(fit, k) {
  term <- fit$kernel$terms[[k]]
  root <- fit$kernel$factors[[rev(term$factors)[1]]]$root
  term$variance * tcrossprod(if (is.null(root)) 1 else root)
}

test_that("bar terms have the covariances that lme4 gives them", {
  one <- matrix(1, 108)
  nested <- paste(frame$g, frame$h)
  cases <- with(frame, list(
    list(y ~ (1 | g), `(1 | g)` = list(g, one)),
    list(y ~ (t | g), `(t | g)` = list(g, cbind(1, t))),
    list(y ~ (1 + t + a | g), `(t + a | g)` = list(g, cbind(1, t, a))),
    list(y ~ (t - 1 | h), `(0 + t | h)` = list(h, cbind(t))),
    list(y ~ (log(b) | g), `(log(b) | g)` = list(g, cbind(1, log(b)))),
    list(y ~ (f | g), `(f | g)` = list(g, model.matrix(~f))),
    list(y ~ (0 + f | g), `(0 + f | g)` = list(g, model.matrix(~ 0 + f))),
    list(y ~ (1 | g:h), `(1 | g:h)` = list(nested, one)),
    list(
      y ~ (t || g),
      `(1 | g)` = list(g, one), `(0 + t | g)` = list(g, cbind(t))
    ),
    list(
      y ~ (1 | g / h),
      `(1 | g)` = list(g, one), `(1 | g:h)` = list(nested, one)
    ),
    list(
      y ~ (1 | g) + (1 | h) + (1 | g),
      `(1 | g)` = list(g, one), `(1 | h)` = list(h, one)
    )
  ))
  for (case in cases) {
    fit <- krr_fit(case[[1]], train, linear = ~t)
    expect_identical(term_labels(fit$kernel), names(case)[-1])
    K <- Reduce(`+`, Map(function(own, k) {
      Z <- unname(own[[2]])
      same_level(own[[1]]) * Z %*% bar_covariance(fit, k) %*% t(Z)
    }, case[-1], seq_along(case[-1])))
    X <- cbind(1, frame$t)
    expect_posterior(fit, K, train$y, new, X, allow.new.levels = TRUE)
  }
})

test_that("a bar term adds to the kernel of the other variables", {
  scaled <- frame$a / sd(train$a)
  own <- train[c("y", "a", "h")]
  for (fit in list(
    krr_fit(y ~ a + (1 | h), train), krr_fit(y ~ (1 | h) + ., own),
    krr_tune(y ~ a + (1 | h), train)
  )) {
    smooth <- plain_gaussian(scaled, scaled, main_kernel(fit$kernel)$bandwidth)
    K <- fit$kernel$terms[[1]]$variance * smooth +
      c(bar_covariance(fit, 2)) * same_level(frame$h)
    expect_posterior(fit, K, train$y, new, matrix(1, 108))
  }
  for (formula in c(y ~ (1 | g) - 1, y ~ 0 + (1 | g))) {
    expect_equal(krr_fit(formula, train)$intercept, 0)
  }
})

test_that("a group may be of any type", {
  expected <- predict(krr_fit(y ~ (1 | g), train), new)
  codes <- as.integer(frame$g)
  midnight <- as.POSIXct("2020-01-01", "UTC")
  for (id in list(
    codes, codes * 1e5, codes / 10, 1e15 + codes, paste0("id", codes),
    as.character(codes), ordered(codes), as.Date("2020-01-01") + codes,
    midnight + 43200 * codes, midnight + codes / 10
  )) {
    frame$id <- id
    fit <- krr_fit(y ~ (1 | id), frame[1:96, ])
    expect_equal(predict(fit, frame[97:108, ]), expected, tolerance = 1e-6)
    expect_equal(predict(fit, frame[98, ]), expected[2], tolerance = 1e-6)
  }
  fit <- krr_fit(y ~ (1 | id), transform(frame, id = codes * 1e5)[1:96, ])
  for (id in list(100000L, "100000", I(1e5))) {
    expect_equal(predict(fit, data.frame(id)), expected[1], tolerance = 1e-6)
  }
  expect_fault(krr_fit(y ~ (1 | cbind(g, h)), train), "must be a vector")
})

test_that("long identifiers and labels with colons stay apart", {
  pairs <- data.frame(g = c("a:b", "a"), h = c("c", "b:c"))
  expect_equal(kernel_matrix(pairs, kernel = kernel_group(~ g + h)), diag(2))
  skip_if_not_installed("bit64")
  frame$id <- bit64::as.integer64("9007199254740992") + as.integer(frame$g)
  expect_equal(
    predict(krr_fit(y ~ (1 | id), frame), frame[1:6, ]),
    predict(krr_fit(y ~ (1 | g), frame), frame[1:6, ]),
    tolerance = 1e-6
  )
})

test_that("names may have spaces and accents", {
  odd <- stats::setNames(train[c("y", "t", "g")], c("y", "my t", "a g"))
  expect_equal(
    predict(krr_fit(y ~ (`my t` | `a g`), odd), odd),
    fitted(krr_fit(y ~ (t | g), train))
  )
  names(odd)[3] <- "gr\u00fcppe"
  expect_equal(
    fitted(krr_fit(odd[3], odd$y, kernel_group(names(odd)[3]), 1)),
    fitted(krr_fit(y ~ 1, train, kernel_group(~g), 1))
  )
})

test_that("a new level is an average one, with the variance among levels", {
  fit <- krr_fit(y ~ (1 | g), train)
  other <- data.frame(g = c("new", "a", NA, "newer"))
  expect_fault(predict(fit, other), "\"new\".*allow.new.levels", "column")
  expect_fault(predict(fit, other, allow.new.levels = NA), "allow.new.levels")
  found <- predict(fit, other,
    interval = "prediction", noise = "constant", allow.new.levels = TRUE
  )
  among <- sigma(fit)^2 * c(bar_covariance(fit, 1)) / fit$lambda
  half <- qnorm(0.975) * sqrt(among + sigma(fit)^2 + c(vcov(fit)))
  expect_equal(unname(found[1, ]), unname(fit$intercept) + c(0, -half, half))
  expect_equal(found[4, ], found[1, ])
  expect_equal(found[2:3, "fit"], c(fitted(fit)[1], NA))

  other <- data.frame(g = c("new", "new", "newer"))
  draws <- simulate(fit, 1000, 1, other, allow.new.levels = TRUE)
  expect_equal(unlist(draws[1, ]), unlist(draws[2, ]))
  expect_close(var(unlist(draws[1, ] - draws[3, ])), 2 * among, 0.15)

  fit <- krr_fit(y ~ f + (1 | g), train)
  other$f <- "z"
  expect_fault(predict(fit, other), "`f` has the")
  expect_true(all(is.finite(predict(fit, other, allow.new.levels = TRUE))))
})

test_that("missing values, `subset` and zero weights drop rows", {
  formula <- y ~ (t | g) + (1 | h)
  is_kept <- train$g != "a" & seq_len(96) > 2
  expected <- krr_fit(formula, train[is_kept, ])
  holes <- train
  holes$g[holes$g == "a"] <- NA
  holes$t[2] <- NA
  train$is_kept <- is_kept
  fits <- list(
    krr_fit(formula, holes, na.action = na.exclude),
    krr_fit(formula, train, subset = is_kept),
    krr_fit(formula, train, weights = as.double(is_kept))
  )
  anew <- function(fit, rows) {
    predict(fit, rows, se.fit = TRUE, allow.new.levels = TRUE)
  }
  for (fit in fits) {
    expect_equal(anew(fit, new), anew(expected, new), tolerance = 1e-6)
    expect_fault(predict(fit, new), "level \"a\"")
  }
  expect_identical(is.na(residuals(fits[[1]])), !is_kept)
  expect_equal(
    predict(fits[[3]], se.fit = TRUE), anew(expected, train), tolerance = 1e-6
  )
})

test_that("new data may have one row or none, and any class of table", {
  fit <- krr_fit(y ~ a + (f | g), train)
  expected <- predict(fit, new)
  text <- transform(new, f = as.character(f), g = as.character(g))
  expect_equal(predict(fit, text[5, ]), expected[5])
  expect_identical(predict(fit, new[0, ], se.fit = TRUE)$se.fit, double())
  expect_fault(predict(fit, new[-4]), "no column `g`")
  shifted <- krr_fit(y + 1000 ~ a + (f | g), train)
  expect_close(predict(shifted, new) - 1000, expected, 1e-4)
  for (package in c("tibble", "data.table")) skip_if_not_installed(package)
  for (convert in c(tibble::as_tibble, data.table::as.data.table)) {
    again <- krr_fit(y ~ a + (f | g), convert(train))
    expect_equal(predict(again, convert(new)), expected)
  }
})

test_that("the accessors and update() keep the bar terms", {
  fit <- krr_fit(y ~ a + (t | g / h), train)
  expect_equal(formula(fit), y ~ a + (t | g / h), ignore_attr = TRUE)
  expect_equal(formula(fit, fixed.only = TRUE), y ~ a, ignore_attr = TRUE)
  expect_identical(labels(fit), c("a", "(t | g/h)"))
  expect_equal(model.frame(fit), train[c("y", "a", "t", "g", "h")],
    ignore_attr = "terms"
  )
  expect_identical(colnames(model.matrix(fit)), c("a", "t", "(g)", "(g:h)"))
  expect_named(krr_effects(fit)$average, c("a", "t"))
  changed <- update(fit, . ~ . - (t | g / h) + (1 | h))
  expect_equal(fitted(changed), fitted(krr_fit(y ~ a + (1 | h), train)))
  again <- update(fit, kernel = fit$kernel, lambda = fit$lambda)
  expect_equal(predict(again, train), fitted(fit))
  expect_fault(krr_effects(update(changed, . ~ . - a)), "only groups")
})

test_that("a saved fit predicts in a new process", {
  skip_on_cran()
  skip_if_not_installed("callr")
  fit <- local({
    late <- function(t) t > 5
    krr_fit(y ~ a + (t | g) + (1 | late(t)), train)
  })
  path <- withr::local_tempfile()
  saveRDS(fit, path)
  found <- callr::r(function(path, new) {
    loadNamespace("scrcd")
    stats::predict(readRDS(path), new, se.fit = TRUE)
  }, list(path, new))
  expect_equal(found, predict(fit, new, se.fit = TRUE))
})

test_that("other bars and smooths say what to write", {
  refused <- function(formula, pattern, ...) {
    expect_fault(krr_fit(formula, train, ...), pattern, "argument")
  }
  for (formula in c(
    y ~ a | g, y ~ a * (1 | g), y ~ a - (1 | g), y ~ (1 | (1 | g)), y ~ a || g
  )) {
    refused(formula, "in brackets")
  }
  refused(y ~ a, "in brackets", linear = ~ (1 | g))
  for (formula in c(
    y ~ (0 | g), y ~ (1 | 1), y ~ (2 | g), y ~ (a:t | g), y ~ (. | g),
    y ~ (offset(t) | g)
  )) {
    refused(formula, "single variables before the bar")
  }
  refused(y ~ (y | g), "The response `y`")
  for (formula in c(y ~ s(a), y ~ b + te(a, t))) refused(formula, "mgcv's")
  expect_identical(ncol(krr_fit(y ~ I(a > 0 | t > 5), train)$x), 1L)
  s <- function(x) x^2
  expect_identical(labels(krr_fit(y ~ s(a), train)), "s(a)")
})

test_that("augment() takes groups and new levels", {
  skip_if_not_installed("generics")
  fit <- krr_fit(y ~ a + (t | g), train)
  new$g <- "new"
  expected <- predict(fit, new, allow.new.levels = TRUE)
  found <- generics::augment(fit, newdata = new, allow.new.levels = TRUE)
  expect_equal(found$.resid, new$y - expected)
  expect_equal(generics::augment(fit)$g, train$g)
})

test_that("random slopes are coded as linear terms are", {
  skip_if_not_installed("lme4")
  set.seed(1)
  d <- expand.grid(r = 1:3, dose = ordered(1:3), id = gl(15, 1))
  effects <- matrix(rnorm(45), 15)
  d$y <- effects[cbind(d$id, d$dose)] + rnorm(135, sd = 0.5)
  d <- transform(d, flag = dose == 2, f = factor(dose, ordered = FALSE))
  d$summed <- C(d$f, contr.sum)
  pairs <- list(
    c(y ~ (dose | id)), c(y ~ (0 + flag | id)), c(y ~ (summed | id)),
    c(y ~ (f || id), y ~ (1 | id) + (0 + f2 | id) + (0 + f3 | id)),
    c(y ~ diag(0 + flag | id), y ~ (0 + f2 | id) + (0 + I(1 - f2) | id))
  )
  d[c("f2", "f3")] <- model.matrix(~f, d)[, -1]
  for (pair in pairs) {
    fit <- krr_fit(pair[[1]], d)
    expected <- lme4::lmer(pair[[length(pair)]], d)
    expect_equal(predict(fit, d), unname(fitted(expected)), tolerance = 1e-3)
    variances <- as.data.frame(lme4::VarCorr(expected))
    found <- krr_components(fit)
    expect_identical(nrow(found), nrow(variances))
    expect_equal(
      sort(found$estimate[startsWith(found$parameter, "variance")]),
      sort(variances$vcov[is.na(variances$var2)]),
      tolerance = 1e-2
    )
  }
})

test_that("other packages' terms are understood or refused by name", {
  d <- transform(ChickWeight, old = Time > 10)
  expect_equal(
    formula(krr_fit(weight ~ us(1 | Diet), d[1:300 * 2 - 1, ])),
    weight ~ (1 | Diet),
    ignore_attr = TRUE
  )
  terms <- alist(
    cs(1 + Time | Chick), ar1(0 + Time | Chick), diag(Time | Chick, hom = TRUE),
    mgcv::s(Time), cluster(Chick), Error(Chick), stats::offset(Time)
  )
  for (term in terms) {
    formula <- eval(bquote(weight ~ Diet + .(term)))
    pattern <- paste0("\\Q", deparse(term), "\\E")
    expect_error(krr_fit(formula, d), pattern, "scrcd_error", perl = TRUE)
  }
  either <- krr_fit(weight ~ ifelse(old | Diet == 1, 1, 0), d)
  expect_equal(fitted(either), fitted(krr_fit(weight ~ I(old | Diet == 1), d)))
})
