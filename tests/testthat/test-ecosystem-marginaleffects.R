skip_without_marginaleffects()

by_term <- function(rows) stats::setNames(rows$estimate, rows$term)

test_that("slopes and comparisons agree with krr_effects()", {
  set.seed(1)
  frame <- transform(mtcars, hp = replace(hp, 2, NA), w = replace(gear, 5, 0))
  inputs <- frame[c("wt", "hp", "am")]
  fits <- list(
    krr_fit(log(mpg) ~ wt + log(hp) + am, frame, weights = w),
    krr_fit(inputs, frame$mpg), krr_tune(mpg ~ wt + hp + am, frame),
    krr_learn(mpg ~ wt + hp + am, frame, kernel_matern()),
    krr_fit(carb ~ wt + hp + offset(log(gear)), frame,
      linear = ~am, family = poisson()
    )
  )
  for (fit in fits) {
    slopes <- expect_silent(marginaleffects::avg_slopes(fit))
    expect_setequal(slopes$term, names(inputs))
    expect_equal(
      by_term(slopes), krr_effects(fit)$average[slopes$term],
      tolerance = 1e-3
    )
  }
  fit <- krr_fit(mpg ~ wt + cyl, transform(mtcars, cyl = factor(cyl)))
  expect_equal(
    marginaleffects::avg_comparisons(fit, variables = "cyl")$estimate,
    unname(krr_effects(fit)$average[c("cyl6", "cyl8")])
  )
})

test_that("predictions and plots are those of predict()", {
  fit <- krr_fit(am ~ wt, mtcars, linear = ~hp, family = binomial())
  for (type in c("response", "link")) {
    rows <- marginaleffects::predictions(fit, type = type)
    expect_equal(rows$estimate, predict(fit, type = type))
  }
  expect_fault(marginaleffects::avg_slopes(fit, vcov = vcov(fit)), "`vcov`")
  curve <- marginaleffects::plot_predictions(fit, "wt", draw = FALSE)
  expect_equal(c(curve$estimate), predict(fit, as.data.frame(curve)))

  skip_if_not_installed("ggplot2", "4.0.0")
  drawn <- function(plot) c(ggplot2::layer_data(plot, length(plot$layers))$y)
  expect_equal(
    drawn(marginaleffects::plot_predictions(fit, "wt")), c(curve$estimate)
  )
  plot <- marginaleffects::plot_slopes(fit, variables = "wt", condition = "hp")
  expect_true(all(drawn(plot) < 0))
})

test_that("classes and several responses are groups", {
  fits <- list(
    krr_fit(Species ~ Petal.Length + Sepal.Width, iris),
    krr_fit(cbind(mpg, qsec) ~ wt + hp, mtcars)
  )
  for (fit in fits) {
    slopes <- marginaleffects::avg_slopes(fit)
    expected <- krr_effects(fit)$average[paste0(slopes$group, ":", slopes$term)]
    expect_equal(slopes$estimate, unname(expected), tolerance = 1e-3)
  }
})

test_that("features may lack names, or hold a geometry", {
  fit <- krr_fit(unname(as.matrix(trees[1:2])), trees$Volume)
  expect_equal(
    by_term(marginaleffects::avg_slopes(fit)), krr_effects(fit)$average,
    tolerance = 1e-3
  )
  skip_if_not_installed("sf")
  places <- sf::st_as_sf(quakes[1:60, ], coords = 2:1, crs = 4326)
  fit <- krr_fit(depth ~ geometry + mag, places)
  expect_equal(
    by_term(marginaleffects::avg_slopes(fit)), krr_effects(fit)$average["mag"],
    tolerance = 1e-3
  )
  means <- marginaleffects::plot_predictions(fit, by = "mag", draw = FALSE)
  expect_equal(
    c(means$estimate), as.vector(tapply(fitted(fit), places$mag, mean))
  )
})

test_that("hypotheses() tests the linear terms", {
  fit <- krr_fit(mpg ~ wt + hp, mtcars, linear = ~ am + qsec + I(2 * am))
  table <- summary(fit)$coefficients[1:3, ]
  rows <- marginaleffects::hypotheses(fit)
  expect_equal(c(by_term(rows)), table[, 1])
  expect_equal(c(rows$p.value), unname(table[, 4]), tolerance = 1e-5)
  expect_equal(
    marginaleffects::hypotheses(fit, "am = qsec")$std.error,
    sqrt(energy(vcov(fit, FALSE), c(0, 1, -1))),
    tolerance = 1e-5
  )
  joint <- marginaleffects::hypotheses(fit, joint = "qsec")
  expect_equal(joint$statistic, table["qsec", 3]^2)
  bare <- krr_fit(mpg ~ wt, mtcars)
  expect_fault(marginaleffects::hypotheses(bare), "no linear terms")
  moved <- marginaleffects::set_coef(fit, 1:3)
  expect_fault(marginaleffects::get_predict(moved, mtcars), "`vcov`")
})

test_that("a bootstrap resamples whole rows", {
  skip_if_not_installed("boot")
  set.seed(2)
  d <- model_frame(50)
  # In the workspace too, where a refit must not find them.
  y <- d$y <- exp(d$y / 3)
  e <- d$e
  count <- d$count
  fitters <- list(
    function(d) krr_fit(log(y) ~ a, d, lambda = 0.1),
    function(d) krr_fit(cbind(y, u = sqrt(e)) ~ a - 1, d, lambda = 0.1),
    function(d) krr_fit(y ~ . - count, d, lambda = 0.1, weights = e),
    function(d) {
      krr_fit(cbind(count, 2) ~ a, d, lambda = 1, family = binomial())
    },
    function(d) {
      krr_fit(count ~ a + offset(log(b)), d,
        lambda = 1, linear = ~t, family = poisson(), offset = log(d$e)
      )
    }
  )
  check <- function(fit, fitter, rows) {
    slopes <- marginaleffects::avg_slopes(fit, variables = "a")
    found <- marginaleffects::inferences(slopes, "boot", R = 3)
    run <- marginaleffects::components(found, "inferences")
    again <- fitter(rows[boot::boot.array(run, TRUE)[1, ], ])
    effects <- krr_effects(again, insight::get_data(fit))
    expected <- effects$average[effects$variable == "a"]
    expect_equal(run$t[1, ], unname(expected), tolerance = 1e-3)
  }
  for (fitter in fitters) check(fitter(d), fitter, d)
  check(
    krr_fit(log(y) ~ a, d, lambda = 0.1, subset = a > median(a)),
    fitters[[1]], d[d$a > median(d$a), ]
  )
})

test_that("marginaleffects takes groups and new levels", {
  set.seed(2)
  train <- grouped_frame(96)
  fit <- krr_fit(y ~ a + (t | g), train)
  slopes <- marginaleffects::avg_slopes(fit)
  expect_close(slopes$estimate, krr_effects(fit)$average[slopes$term], 1e-3)
  means <- marginaleffects::avg_predictions(fit, by = "g")
  expect_close(means$estimate, tapply(fitted(fit), train$g, mean), 1e-8)
  new <- transform(train[1:12, ], g = "new")
  found <- marginaleffects::get_predict(fit, new, allow.new.levels = TRUE)
  expect_equal(found$estimate, predict(fit, new, allow.new.levels = TRUE))
})
