# What the families promise: intervals that cover, a Student fit that ignores
# wild responses, few false alarms, and a cost close to the plain fit's.

# For each case, its `family` and a `draw` of the responses at a signal.
family_cases <- function() {
  case <- function(family, draw) {
    list(family = family, draw = function(f) draw(length(f), f))
  }
  list(
    quasipoisson = case(stats::quasipoisson(), function(n, f) {
      stats::rnbinom(n, exp(4 + f) / 3, mu = exp(4 + f))
    }),
    quasibinomial = case(stats::quasibinomial(), function(n, f) {
      stats::rbeta(n, 8 * stats::plogis(f), 8 * stats::plogis(-f))
    }),
    `Gamma, log` = case(stats::Gamma("log"), function(n, f) {
      stats::rgamma(n, 2, 2 / exp(f))
    }),
    `Gamma, inverse` = case(stats::Gamma(), function(n, f) {
      stats::rgamma(n, 5, 5 * (1 + 3 * stats::plogis(f)))
    }),
    `inverse Gaussian, log` = case(
      stats::inverse.gaussian("log"),
      function(n, f) statmod::rinvgauss(n, exp(f / 2), dispersion = 0.2)
    ),
    `Gaussian, log` = case(stats::gaussian("log"), function(n, f) {
      stats::rnorm(n, exp(f / 2), 0.3)
    }),
    Tweedie = case(statmod::tweedie(1.5, 0), function(n, f) {
      mgcv::rTweedie(exp(1 + f / 2), 1.5, 1)
    }),
    `negative binomial` = case(scrcd::krr_negbin(), function(n, f) {
      stats::rnbinom(n, 3, mu = exp(4 + f))
    }),
    Student = case(scrcd::krr_student(), function(n, f) {
      f + 0.3 * stats::rt(n, 3)
    })
  )
}

family_points <- function(n, dimensions, seed) {
  set.seed(seed)
  x <- matrix(stats::runif(n * dimensions, -2, 2), n)
  list(x = x, f = sin(2 * x[, 1]) + x[, 2] * x[, dimensions] / 3)
}

# Of 95% intervals at 200 new points, for each seed.
family_coverage <- function(case, seeds, n = 400) {
  shares <- vapply(seeds, function(seed) {
    points <- family_points(n + 200, 2, seed)
    y <- case$draw(points$f)
    fit <- scrcd::krr_fit(points$x[1:n, ], y[1:n], family = case$family)
    limits <- stats::predict(fit, points$x[-(1:n), ], interval = "prediction")
    mean(limits[, "lwr"] <= y[-(1:n)] & y[-(1:n)] <= limits[, "upr"])
  }, double(1))
  list(coverage = mean(shares))
}

# The Student fit's error where `wild(count)` is added to 5% of the responses,
# over that of a plain fit of the clean ones.
student_error <- function(wild, seeds, n = 400) {
  squares <- vapply(seeds, function(seed) {
    points <- family_points(n + 1000, 2, seed)
    error <- function(y, ...) {
      fit <- suppressMessages(scrcd::krr_fit(points$x[1:n, ], y, ...))
      mean((stats::predict(fit, points$x[-(1:n), ]) - points$f[-(1:n)])^2)
    }
    clean <- points$f[1:n] + stats::rnorm(n, sd = 0.3)
    y <- clean + c(wild(n / 20), double(n - n / 20))
    c(error(y, family = scrcd::krr_student()), error(clean))
  }, double(2))
  list(error_ratio = sqrt(mean(squares[1, ]) / mean(squares[2, ])))
}

wild_errors <- list(
  `1000` = function(count) rep(1000, count),
  `3` = function(count) rep(3, count),
  `sd 10` = function(count) stats::rnorm(count, sd = 10)
)

# The share of fits to data from their own model that doubt its noise.
false_alarms <- function(seeds) {
  fits <- list(
    Gaussian = function(x, f) {
      scrcd::krr_fit(x, f + stats::rnorm(length(f), sd = 0.3))
    },
    Poisson = function(x, f) {
      y <- stats::rpois(length(f), exp(f + sample(c(-1, 1, 4), 1)))
      scrcd::krr_fit(x, y, family = stats::poisson())
    },
    binomial = function(x, f) {
      y <- stats::rbinom(length(f), 20, stats::plogis(f))
      scrcd::krr_fit(x, cbind(y, 20 - y), family = stats::binomial())
    }
  )
  lapply(fits, function(fit) {
    list(alarms = mean(vapply(seeds, function(seed) {
      sizes <- c(20, 50, 100, 300)
      points <- family_points(sizes[seed %% 4 + 1], 2 + seed %% 3, seed)
      found <- tryCatch(
        suppressMessages(
          fit(points$x, points$f), classes = "scrcd_message_bandwidth"
        ),
        scrcd_message_noise = function(message) NULL
      )
      is.null(found)
    }, NA)))
  })
}

# In processor time, with the default lambda.
family_costs <- function(n, dimensions, kernel) {
  points <- family_points(n, dimensions, 1)
  seconds <- function(y, ...) {
    force(y)
    times <- system.time(scrcd::krr_fit(points$x, y, kernel, ...))
    times[["user.self"]] + times[["sys.self"]]
  }
  y <- points$f + stats::rnorm(n, sd = 0.3)
  plain <- stats::median(replicate(3, seconds(y)))
  lapply(family_cases(), function(case) {
    own <- seconds(case$draw(points$f), family = case$family)
    list(seconds = own, time_ratio = own / plain)
  })
}

# Seven classes on 20,000 training rows, and 2,000 test rows.
class_problem <- function(bench, dimensions, seed) {
  if (is.na(dimensions)) {
    split <- bench$split("covtype", seed)
    rows <- rbind(split$train, split$test)
    return(list(x = as.matrix(rows[names(rows) != "y"]), y = rows$y))
  }
  points <- family_points(22000, dimensions, seed)
  scores <- outer(points$f, cos(1:7)) + 2 * sin(outer(points$x[, 2], 1:7, `+`))
  noise <- log(stats::rexp(length(scores)))
  list(x = points$x, y = factor(max.col(scores - noise)))
}

# The softmax against the fit without a family, in processor time.
class_costs <- function(bench, dimensions, kernel) {
  runs <- vapply(1:5, function(seed) {
    problem <- class_problem(bench, dimensions, seed)
    train <- 1:20000
    vapply(list(NULL, scrcd::krr_multinomial()), function(family) {
      times <- system.time(fit <- suppressMessages(scrcd::krr_fit(
        problem$x[train, ], problem$y[train], kernel,
        family = family
      )))
      shares <- stats::predict(fit, problem$x[-train, ], "prob")
      own <- shares[cbind(seq_len(nrow(shares)), problem$y[-train])]
      c(times[["user.self"]] + times[["sys.self"]], -mean(log(own)))
    }, double(2))
  }, matrix(0, 2, 2))
  ratios <- runs[, 2, ] / runs[, 1, ]
  list(
    time_ratio = stats::median(ratios[1, ]), least_ratio = min(ratios[1, ]),
    largest_ratio = max(ratios[1, ]), error_ratio = stats::median(ratios[2, ])
  )
}

sections$softmax <- function(bench) {
  withr::local_options(scrcd.threads = 2)
  record <- function(data, ...) {
    bench$record(data, "softmax", class_costs(bench, ...))
  }
  record("covtype", NA, scrcd::kernel_gaussian())
  record("uniform, p = 9", 9, scrcd::kernel_gaussian())
  record("uniform, p = 2", 2, scrcd::kernel_matern(0.5, 1.5))
}

sections$families <- function(bench) {
  withr::local_options(scrcd.threads = 2)
  record <- function(data, found) {
    for (name in names(found)) bench$record(data, name, found[[name]])
  }
  record("coverage", lapply(family_cases(), family_coverage, 1:20))
  record("wild responses", lapply(wild_errors, student_error, 1:40))
  record("false alarms", false_alarms(1:600))
  record("uniform, p = 9", family_costs(20000, 9, scrcd::kernel_gaussian()))
  record(
    "uniform, p = 2", family_costs(20000, 2, scrcd::kernel_matern(0.5, 1.5))
  )
}

# The time of krr_learn() on 20,000 rows, divided by that for the plain values
# from which the response was made.
sections$latent <- function(bench) {
  withr::local_options(scrcd.threads = 2)
  ratios <- vapply(1:5, function(seed) {
    points <- family_points(20000, 9, seed)
    z <- points$f + stats::rnorm(20000, sd = 0.5)
    limit <- stats::quantile(z, 0.4)
    other <- sin(2 * points$x[, 1]) - points$f + stats::rnorm(20000, sd = 0.5)
    both <- cbind(z, replace(other, -(1:5000), NA))
    seconds <- function(y, ...) {
      system.time(scrcd::krr_learn(points$x, y, ...))[[3]]
    }
    c(
      seconds(survival::Surv(pmax(z, limit), z > limit, type = "left")),
      seconds(cut(rank(z), 5), family = scrcd::krr_ordinal()),
      seconds(both, na.action = stats::na.pass, correlated = TRUE)
    ) / seconds(z)
  }, double(3))
  labels <- c("40% censored", "five ordered classes", "a correlated response")
  for (k in 1:3) {
    bench$record(labels[k], "latent", list(
      time_ratio = stats::median(ratios[k, ]), least_ratio = min(ratios[k, ]),
      largest_ratio = max(ratios[k, ])
    ))
  }
}

# The error for log zinc at the 115 sites of the Meuse where it is hidden. Log
# lead, times the `sign`, is known at all 155. gstat gets it as it is, since its
# cross-variogram of unequal sites suits only a positive correlation.
cokriging_errors <- function(seed, sign) {
  d <- get(utils::data("meuse", package = "sp", envir = environment()))
  set.seed(seed)
  seen <- sample(155, 40)
  truth <- log(d$zinc[-seen])
  d$u <- replace(log(d$zinc), -seen, NA)
  d$v <- sign * log(d$lead)
  fit <- scrcd::krr_learn(cbind(u, v) ~ x + y, d,
    na.action = stats::na.pass, correlated = TRUE
  )
  own <- stats::predict(fit, d[-seen, ], interval = "prediction")[, , "u"]
  both <- gstat::gstat(NULL, "u", u ~ 1, d[seen, ], locations = ~ x + y)
  both <- gstat::gstat(both, "v", log(lead) ~ 1, d, locations = ~ x + y)
  gaps <- gstat::variogram(both)
  both <- gstat::fit.lmc(
    gaps[gaps$dist > 0, ], both, gstat::vgm(0.6, "Sph", 900, 0.05),
    correct.diagonal = 1.01
  )
  peer <- stats::predict(both, d[-seen, ], debug.level = 0)$u.pred
  c(
    error = sqrt(mean((own[, "fit"] - truth)^2)),
    gstat = sqrt(mean((peer - truth)^2)),
    coverage = mean(own[, "lwr"] < truth & truth < own[, "upr"])
  )
}

sections$cokriging <- function(bench) {
  for (sign in c(1, -1)) {
    runs <- vapply(1:10, cokriging_errors, double(3), sign)
    label <- if (sign > 0) "with lead" else "with lead negated"
    bench$record(label, "cokriging", as.list(rowMeans(runs)))
  }
}
