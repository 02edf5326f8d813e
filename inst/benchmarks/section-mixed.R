# Mixed models against lme4, on OpenBLAS.

# In a process of its own. The two fits take turns, and a quick one is repeated.
measure_mixed <- function(data, formula, linear, is_counts) {
  options(scrcd.threads = 2)
  whole <- formula
  whole[[3]] <- call("+", linear[[2]], formula[[3]])
  family <- if (is_counts) scrcd::krr_negbin()
  runs <- list(
    function() scrcd::krr_fit(formula, data, linear = linear, family = family),
    function() {
      if (is_counts) lme4::glmer.nb(whole, data) else lme4::lmer(whole, data)
    }
  )
  fitted <- lapply(runs, function(run) stats::fitted(run()))
  repeats <- if (is_counts) 1 else ceiling(4000 / nrow(data))
  turns <- if (nrow(data) > 6e4) 2 else 5
  times <- replicate(turns, vapply(runs, function(run) {
    system.time(for (k in seq_len(repeats)) run())[[3]] / repeats
  }, double(1)))
  list(
    seconds = stats::median(times[1, ]),
    time_ratio = stats::median(times[1, ] / times[2, ]),
    largest_error = max(abs(fitted[[1]] - fitted[[2]]))
  )
}

groups_of_ten <- function(n) {
  set.seed(1)
  rows <- data.frame(g = gl(n / 10, 10), t = stats::runif(n, 0, 5))
  level <- stats::rnorm(n / 10)[rows$g]
  slope <- 1 + stats::rnorm(n / 10, sd = 0.5)[rows$g]
  rows$y <- level + slope * rows$t + stats::rnorm(n)
  rows$count <- stats::rnbinom(n, 2, mu = exp(0.7 * level + 0.2 * rows$t))
  rows
}

# 200 groups of events, with a slope of 1 and a variance of 4.
measure_events <- function(size, seed) {
  set.seed(seed)
  rows <- data.frame(g = gl(200, size), x = stats::rnorm(200 * size))
  eta <- rows$x + stats::rnorm(200, sd = 2)[rows$g]
  rows$y <- stats::rbinom(nrow(rows), 1, stats::plogis(eta))
  family <- stats::binomial()
  fit <- scrcd::krr_fit(y ~ (1 | g), rows, linear = ~x, family = family)
  peer <- lme4::glmer(y ~ x + (1 | g), rows, family, nAGQ = 15)
  estimates <- function(fit) c(lme4::fixef(fit)[[2]], lme4::VarCorr(fit)$g)
  limits <- stats::confint(fit, "x")
  c(
    estimates(fit), limits[1] < 1 && limits[2] > 1,
    max(abs(estimates(fit) / estimates(peer) - 1))
  )
}

sections$mixed <- function(bench) {
  compare <- function(name, data, formula, linear, is_counts = FALSE) {
    bench$record(name, "mixed model", withr::with_envvar(
      bench$environment("openblas"),
      callr::r(measure_mixed, list(data, formula, linear, is_counts))
    ))
  }
  for (n in c(200, 2000, 5000, 5e4, 1e6)) {
    rows <- format(n, big.mark = ",", scientific = FALSE)
    compare(paste("slopes,", rows, "rows"), groups_of_ten(n), y ~ (t | g), ~t)
  }
  crossed <- y ~ (1 | s) + (1 | d) + (1 | dept)
  compare("InstEval", lme4::InstEval, crossed, ~service)
  compare("counts, 2,000 rows", groups_of_ten(2000), count ~ (1 | g), ~t, TRUE)
  for (size in 2:5) {
    runs <- vapply(1:100, measure_events, double(4), size = size)
    bench$record(paste("groups of", size), "events", list(
      slope = stats::median(runs[1, ]), variance = stats::median(runs[2, ]),
      coverage = mean(runs[3, ]), error = stats::median(runs[4, ]),
      largest_error = max(runs[4, ])
    ))
  }
}
