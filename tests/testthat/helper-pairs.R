# The verbs' options, for trying them two at a time. A case is a list of the
# arguments `x`, `y` and so on, and each option changes it.

pair_options <- list(
  classes = function(case) {
    case$y <- cut(rank(case$frame$y), 3)
    case
  },
  responses = function(case) {
    first <- if (is.factor(case$y)) case$y else case$frame$y
    case$y <- data.frame(first = first, second = case$frame$y^2)
    case
  },
  poisson = function(case) {
    if (is.vector(case$y)) case$y <- case$frame$count
    replace(case, "family", list(stats::poisson()))
  },
  binomial = function(case) {
    if (is.vector(case$y)) case$y <- case$frame$event
    replace(case, "family", list(stats::binomial()))
  },
  censored = function(case) {
    limit <- stats::quantile(case$y, 0.3)
    case$y <- survival::Surv(pmax(case$y, limit), case$y > limit, type = "left")
    case
  },
  ordinal = function(case) {
    case$y <- cut(rank(case$y + sin(seq_along(case$y))), 4)
    replace(case, "family", list(krr_ordinal()))
  },
  gaps = function(case) {
    y <- cbind(first = case$y, second = case$frame$t + sin(seq_along(case$y)))
    case$y <- as.data.frame(replace(y, c(5:16, length(y) - 0:8), NA))
    replace(case, "na.action", "na.pass")
  },
  correlated = function(case) {
    replace(pair_options$gaps(case), "correlated", TRUE)
  },
  linear = function(case) replace(case, "linear", list(case$frame["t"])),
  offset = function(case) replace(case, "offset", list(log(case$frame$e))),
  weights = function(case) {
    replace(case, "weights", list(rep_len(c(2, 1, 0, 3), nrow(case$frame))))
  },
  geometry = function(case) {
    case$x <- sf::st_as_sf(case$x, coords = 1:2, crs = 4326)
    case
  },
  precomputed = function(case) {
    case$x <- kernel_matrix(case$frame[c("a", "b")], kernel = kernel_matern(2))
    replace(case, "kernel", list(kernel_precomputed()))
  },
  checkpoint = function(case) {
    case$control$checkpoint <- tempfile()
    replace(case, "runs_twice", TRUE)
  },
  x0 = function(case) replace(case, c("runs_twice", "resumes"), TRUE),
  cluster = function(case) {
    case$control$cluster <- case$workers
    case
  },
  max_seconds = function(case) {
    case$control$max_seconds <- 1e-6
    replace(case, "is_cut_short", TRUE)
  },
  sum = function(case) {
    kernel <- 0.5 * kernel_matern(2) + kernel_linear() * kernel_gaussian(3)
    replace(case, "terms", list(list(kernel)))
  },
  season = function(case) {
    if (is.data.frame(case$x)) {
      case$x$day <- as.Date("2020-01-01") + seq_len(nrow(case$x))
    }
    kernel <- kernel_gaussian() + kernel_periodic(7, on = ~day)
    replace(case, "terms", list(c(case$terms, list(kernel))))
  },
  nearest = function(case) replace(case, "method", "nearest"),
  formula = function(case) formula_case(case),
  bar = function(case) {
    case <- formula_case(case)
    case$formula <- stats::update(case$formula, ~ . + (e | id))
    case$data$id <- rep_len(1:5, nrow(case$data))
    case
  }
)

with_pair <- function(case, pair) {
  Reduce(function(case, option) option(case), pair_options[pair], case)
}

formula_case <- function(case) {
  case$data <- as.data.frame(case$x)
  case$formula <- stats::reformulate(names(case$data), "y")
  case$data$y <- if (is.data.frame(case$y)) as.matrix(case$y) else case$y
  case$data[c("t", "e")] <- case$frame[c("t", "e")]
  case
}

# The fit, and the `earlier` one if the case runs twice.
fit_case <- function(verb, case) {
  kernels <- c(case[names(case) == "kernel"], case$terms)
  case$kernel <- Reduce(`+`, kernels)
  arguments <- case[intersect(names(case), c(
    "x", "y", "kernel", "family", "linear", "offset", "weights", "method",
    "na.action", "correlated"
  ))]
  if (!is.null(case$formula)) {
    arguments[c("x", "y")] <- NULL
    arguments[c("formula", "data")] <- case[c("formula", "data")]
    if (!is.null(case$linear)) arguments$linear <- ~t
    if (!is.null(case$offset)) arguments$offset <- quote(log(e))
  }
  if (identical(verb, krr_tune)) arguments$folds <- 2
  if (identical(verb, krr_tune) && is.null(case$kernel)) {
    arguments$bandwidth <- c(1, 2)
  }
  if (identical(verb, krr_learn)) {
    arguments[c("metric", "transform")] <- list("isotropic", "none")
    if (!is.null(case$na.action)) arguments$members <- 2
  }
  run <- function(...) {
    control <- do.call(solver_control, as.list(case$control))
    do.call(verb, c(arguments, list(control = control, ...)))
  }
  set.seed(1)
  fit <- run()
  if (!isTRUE(case$runs_twice)) {
    return(list(fit = fit))
  }
  # The learner is to go on with its kernel, whatever the seed.
  set.seed(if (identical(verb, krr_learn)) 2 else 1)
  list(earlier = fit, fit = run(x0 = if (isTRUE(case$resumes)) fit))
}

# Each takes a fit, and a function that gives a method its arguments for the
# training rows as new data.
pair_methods <- list(
  link = function(fit, anew) anew(predict, fit, type = "link"),
  terms = function(fit, anew) {
    anew(predict, fit, type = "terms", se.fit = TRUE)[1:2]
  },
  response = function(fit, anew) anew(predict, fit),
  errors = function(fit, anew) {
    anew(predict, fit, type = "link", se.fit = TRUE)$se.fit
  },
  prediction = function(fit, anew) {
    anew(predict, fit, interval = "prediction", weights = 1)
  },
  approximate = function(fit, anew) {
    predict(fit, type = "link", interval = "confidence", se_method = "approx")
  },
  local = function(fit, anew) {
    predict(fit, interval = "prediction", noise = "local", weights = 1)
  },
  draws = function(fit, anew) simulate(fit, 2, seed = 1, type = "link"),
  effects = function(fit, anew) krr_effects(fit, se = has_posterior(fit))$se,
  residuals = function(fit, anew) {
    lapply(c("loo", "pearson"), residuals, object = fit)
  },
  influence = function(fit, anew) {
    list(
      hatvalues(fit), rstandard(fit), rstudent(fit), cooks.distance(fit),
      deviance(fit), df.residual(fit)
    )
  },
  values = function(fit, anew) {
    list(sigma(fit), nobs(fit), weights(fit))
  },
  coefficients = function(fit, anew) coef(fit),
  linear = function(fit, anew) {
    list(vcov(fit), confint(fit), coef(fit, "linear"))
  },
  likelihood = function(fit, anew) AIC(fit),
  groups = function(fit, anew) {
    list(as.data.frame(ranef(fit))[4:5], unlist(VarCorr(fit)))
  },
  population = function(fit, anew) {
    anew(predict, fit, type = "link", se.fit = TRUE, re.form = NA)[1:2]
  },
  data = function(fit, anew) list(dim(model.frame(fit)), model.matrix(fit)),
  text = function(fit, anew) length(utils::capture.output(fit, summary(fit))),
  plot = function(fit, anew) withr::with_pdf(NULL, length(plot(fit))),
  tidy = function(fit, anew) dim(generics::tidy(fit)),
  augment = function(fit, anew) {
    c(dim(generics::glance(fit)), dim(generics::augment(fit)))
  }
)

# The methods that must refuse this `pair` of options under this `verb`, each
# with a part of its message. All others must answer.
expected_refusals <- function(pair, verb) {
  has <- function(...) any(c(...) %in% pair)
  has_family <- has("poisson", "binomial", "censored", "ordinal")
  is_tuned <- verb == "krr_tune"
  is_learned <- verb == "krr_learn"
  has_own_plot <- is_learned &
    !has("sum", "season", "bar", "precomputed", "correlated")
  has_linear <- has("linear", "bar", "correlated") | has_family |
    is_learned & has("sum", "season")
  c(
    c(coefficients = "exact fit", likelihood = "exact fit")[has("nearest")],
    c(
      prediction = "factor response", local = "factor response",
      likelihood = "no likelihood"
    )[has("classes") & !has_family],
    c(local = "without a `family`")[has_family],
    c(effects = "no effects")[has("precomputed")],
    c(tidy = "no effects")[
      has("precomputed") & !has("linear", "correlated") & !is_tuned
    ],
    c(linear = "no linear terms")[!has_linear],
    c(groups = "no random effects")[!has("bar")],
    c(plot = "`max_seconds`")[has("max_seconds") & (is_tuned | has_own_plot)]
  )
}

# The value of `expr`, or an error of the package's own. Its own warnings and
# messages pass.
own_error_or_value <- function(expr) {
  tryCatch(
    suppressMessages(suppressWarnings(expr, classes = "scrcd_warning")),
    scrcd_error = identity
  )
}

use_every_method <- function(fit, case) {
  anew <- function(method, ...) {
    if (!is.null(case$data)) {
      return(method(..., newdata = case$data))
    }
    method(..., newdata = case$x, linear = case$linear, offset = case$offset)
  }
  lapply(pair_methods, function(method) own_error_or_value(method(fit, anew)))
}

# The link-scale fit of a case from its predicted `terms`.
added_terms <- function(terms, case) {
  sums <- apply(terms, setdiff(seq_along(dim(terms)), 2), sum)
  sums + rep(attr(terms, "constant"), each = nrow(terms)) + case$offset %||% 0
}

# A gap has the weight 0.
case_of_responses <- function(case, columns) {
  case$y <- case$y[columns]
  case$weights <- (case$weights %||% 1) * !is.na(case$y[[1]])
  case$y[is.na(case$y)] <- 0
  case
}

# The link-scale fit of a case by dense algebra, at the fit's lambda.
dense_case <- function(case, fit, K) {
  n <- nrow(case$frame)
  w <- case$weights %||% rep(1, n)
  y <- as.matrix(case$y)
  if (is.factor(case$y)) {
    y <- 2 * outer(case$y, levels(case$y), `==`) - 1
    if (!is.null(case$family)) y <- (1 - y[, 1, drop = FALSE]) / 2
  }
  family <- case$family %||% stats::gaussian()
  X <- cbind(rep(1, n), case$linear$t)
  offset <- case$offset %||% 0
  is_estimated <- length(c(case$family, case$linear, fit$kernel$is_restricted))
  apply(y, 2, function(y) {
    eta <- rep(family$linkfun(mean(y)), n)
    for (step in 1:25) {
      slope <- family$mu.eta(eta)
      z <- eta - offset + (y - family$linkinv(eta)) / slope
      P <- solve(w * slope * K + diag(fit$lambda, n), diag(w * slope))
      # Unless the intercept is estimated, it is the weighted mean.
      G <- if (is_estimated) P else diag(w)
      trend <- X %*% solve(t(X) %*% G %*% X, t(X) %*% G %*% z)
      # Those of a marginal likelihood are held against lme4's elsewhere.
      if (!is.null(fit$marginal)) trend <- X %*% fit$linear$coefficients
      eta <- drop(offset + trend + K %*% P %*% (z - trend))
    }
    eta
  })
}
