# Equal data give an equal fit, whatever their form.

three_verbs <- list(fit = krr_fit, tune = krr_tune, learn = krr_learn)

# The `call` of `verb` under one seed, and what it predicts for the `new` rows.
answers <- function(verb, call, new) {
  set.seed(1)
  fit <- suppressMessages(eval(call, list(verb = verb), parent.frame()))
  predict(fit, new, if (is.factor(fit$y)) "prob" else "response")
}

# The counts of a response in each cell of a number and a factor.
count_table <- function(draw, values = 6, rows = 300) {
  d <- data.frame(
    x = sample(values, rows, TRUE, seq_len(values)), g = gl(2, 1, rows)
  )
  d$y <- draw(sin(5 * d$x / values) + as.integer(d$g) / 2 - 0.5)
  table <- aggregate(n ~ ., cbind(d, n = 1), sum)
  table[order(table$g, table$x), ]
}

repeated <- function(table) table[rep(seq_len(nrow(table)), table$n), ]

draw_events <- function(eta) rbinom(length(eta), 1, plogis(2 * eta))

draw_classes <- function(eta) {
  cut(2 * eta + rlogis(length(eta)), c(-Inf, -1, 1, Inf), letters[1:3])
}

test_that("a table of counts gives the chances of its cells", {
  titanic <- as.data.frame(Titanic)
  woman <- data.frame(Class = "1st", Sex = "Female", Age = "Adult")
  for (verb in three_verbs) {
    for (total in c(1, 2201)) {
      chances <- answers(verb, quote(
        verb(Survived ~ Class + Sex + Age, titanic, weights = Freq / total)
      ), woman)
      expect_lt(abs(chances[, "Yes"] - 140 / 144), 0.02)
    }
  }
  fit <- krr_fit(cbind(s, 100 - s) ~ g, data.frame(g = gl(3, 1), s = 1:3 * 25),
    family = binomial()
  )
  expect_lt(max(abs(fitted(fit) - 1:3 / 4)), 0.03)
})

test_that("counts as weights, as repeated rows and as two columns agree", {
  set.seed(1)
  # Many values of x have their trials held out together.
  for (values in c(6, 24)) {
    table <- count_table(draw_events, values)
    wide <- aggregate(cbind(s = y * n, f = (1 - y) * n) ~ x + g, table, sum)
    forms <- alist(
      verb(y ~ x + g, repeated(table), family = binomial()),
      verb(y ~ x + g, table, weights = n, family = binomial()),
      verb(cbind(s, f) ~ x + g, wide, family = binomial()),
      verb(s / (s + f) ~ x + g, wide, weights = s + f, family = binomial())
    )
    for (verb in three_verbs[if (values == 6) 1:3 else 1]) {
      expected <- answers(verb, forms[[1]], wide)
      for (form in forms[-1]) {
        expect_close(answers(verb, form, wide), expected, 1e-3)
      }
    }
  }
})

test_that("counts as weights equal repeated rows for other responses", {
  set.seed(2)
  cases <- list(
    list(draw_classes, NULL), list(draw_classes, krr_multinomial()),
    list(function(eta) rpois(length(eta), exp(eta)), poisson()),
    list(function(eta) round(rnorm(length(eta), eta)), NULL)
  )
  for (k in seq_along(cases)) {
    table <- count_table(cases[[k]][[1]])
    family <- cases[[k]][[2]]
    for (verb in three_verbs[c(1, 2 + k %% 2)]) {
      expect_close(
        answers(verb, quote(
          verb(y ~ x + g, table, weights = n, family = family)
        ), table),
        answers(verb, quote(
          verb(y ~ x + g, repeated(table), family = family)
        ), table), 1e-3
      )
    }
  }
  copies <- transform(example_frame(40), n = sample(2:9, 40, TRUE))
  for (verb in three_verbs) {
    expect_close(
      answers(verb, quote(verb(y ~ a + b + g, copies, weights = n)), copies),
      answers(verb, quote(verb(y ~ a + b + g, repeated(copies))), copies), 1e-3
    )
  }
})

test_that("a cell's held-out error is that of its rows, one at a time", {
  set.seed(3)
  table <- count_table(function(eta) round(rnorm(length(eta), eta)), rows = 80)
  fit <- krr_fit(y ~ x + g, table, weights = n)
  rows <- krr_fit(y ~ x + g, repeated(table))
  errors <- vapply(fit$selection$lambda, function(lambda) {
    mean(dense_loo(rows, rows$y, lambda)^2)
  }, 0)
  expect_close(fit$selection$error, errors, 1e-5)
  expect_equal(c(rows$x[, "x"]), c(scale(repeated(table)$x)))
  distances <- dist(rows$x)
  expect_equal(fit$kernel$bandwidth, median(distances[distances > 0]) / 2)
})

test_that("huge counts give the shares of their cells", {
  table <- data.frame(g = gl(3, 2), y = gl(2, 1, 6), n = c(1, 3, 2, 2, 4, 1))
  table$n <- table$n * 1e9 + 1:6
  for (family in list(NULL, binomial(), krr_multinomial())) {
    fit <- krr_fit(y ~ g, table, weights = n, family = family)
    type <- if (is.factor(fit$y)) "prob" else "response"
    found <- cbind(predict(fit, data.frame(g = gl(3, 1)), type))
    expect_close(found[, ncol(found)], c(0.75, 0.5, 0.2), 0.02)
  }
})

label_forms <- function(k) {
  day <- as.Date("2024-03-25") + k
  midnight <- as.POSIXct(format(day), "Europe/Berlin")
  in_utc <- as.POSIXct(format(day), "UTC")
  list(
    list(
      k * 5e4, as.integer(k * 5e4), factor(k * 5e4), sprintf("%.0f", k * 5e4)
    ),
    list(day, midnight, factor(day), format(day)), list(day, in_utc),
    list(k / 3, factor(k / 3))
  )
}

test_that("a label is the same as a number, text, a factor or a date", {
  set.seed(4)
  k <- rep(1:8, each = 5)
  d <- data.frame(x = runif(40), y = 3 * rnorm(8)[k] + rnorm(40, sd = 0.3))
  for (formula in c(y ~ x + (1 | g), y ~ x + factor(g))) {
    for (forms in label_forms(k)) {
      for (training in forms) {
        d$g <- training
        fit <- suppressMessages(krr_fit(formula, d[k < 8, ]))
        all <- krr_add(fit, d[k > 6, ], allow.new.levels = TRUE)
        for (form in forms) {
          d$g <- form
          expect_equal(predict(fit, d[k < 8, ]), fitted(fit))
          added <- krr_add(fit, d[k > 6, ], allow.new.levels = TRUE)
          expect_equal(predict(added, d), predict(all, d))
        }
      }
    }
  }
})

test_that("text that only reads as the same number is another label", {
  d <- data.frame(g = rep(c("1.1", "7"), 5), y = rep(c(0, 9), 5) + sin(1:10))
  fit <- krr_fit(y ~ (1 | g), d)
  for (label in c("1.10", "007")) {
    expect_fault(predict(fit, data.frame(g = label)), label, "column")
  }
})

test_that("other units give the same fit", {
  set.seed(5)
  d <- transform(example_frame(40), w = runif(40, 1, 3))
  other <- transform(d, a = 32 + 1.8 * a, b = b / 1024, w = 1000 * w, y = 8 * y)
  for (verb in three_verbs) {
    expect_close(
      answers(verb, quote(verb(y ~ a + b + g, other, weights = w)), other) / 8,
      answers(verb, quote(verb(y ~ a + b + g, d, weights = w)), d), 1e-3
    )
  }
})

test_that("a table gives the noise and the groups of its observations", {
  set.seed(6)
  table <- count_table(function(eta) round(rnorm(length(eta), eta)))
  table$id <- factor(table$x)
  for (family in list(NULL, krr_student())) {
    for (formula in c(y ~ x + g, y ~ (1 | id))) {
      counted <- krr_fit(formula, table, weights = n, family = family)
      rows <- krr_fit(formula, repeated(table), family = family)
      expect_close(
        predict(counted, table, interval = "prediction", weights = 1),
        predict(rows, table, interval = "prediction"), 0.01
      )
    }
  }
})
