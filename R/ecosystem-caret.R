#' @rdname krr_reg
#' @export
krr_caret <- function(learn = FALSE) {
  model <- if (check_flag(learn, "learn")) caret_learned() else caret_tuned()
  c(model, list(
    library = "scrcd",
    type = c("Regression", "Classification"),
    predict = function(newdata, ...) {
      fit <- list(...)$modelFit
      if (!identical(fit$problemType, "Classification")) {
        return(stats::predict(fit, newdata, allow.new.levels = TRUE))
      }
      likeliest_classes(fit, raw_scores(fit, newdata), fit$obsLevels)
    },
    prob = function(newdata, ...) {
      fit <- list(...)$modelFit
      class_probabilities(fit, raw_scores(fit, newdata), fit$obsLevels)
    },
    levels = function(x) x$obsLevels
  ))
}

raw_scores <- function(fit, newdata) {
  as.matrix(stats::predict(fit, newdata, "raw", allow.new.levels = TRUE))
}

caret_tuned <- function() {
  list(
    label = "Exact Kernel Ridge Regression",
    parameters = data.frame(
      parameter = c("lambda", "bandwidth"), class = "numeric",
      label = c("Ridge", "Bandwidth")
    ),
    grid = caret_grid,
    fit = function(x, y, wts, param, ...) {
      own <- own_arguments(x, ...)
      check_positive_numbers(without_units(param$bandwidth), "bandwidth")
      kernel <- with_bandwidth(caret_kernel(own), param$bandwidth)
      own$kernel <- NULL
      fit <- function(...) krr_fit(x, y, kernel, param$lambda, wts, ...)
      do.call(fit, own)
    },
    sort = function(x) x[order(-x$lambda, -x$bandwidth), ]
  )
}

# caret knows a model with nothing to tune by a parameter called "parameter".
caret_learned <- function() {
  list(
    label = "Kernel Ridge Regression with a Learned Kernel",
    parameters = data.frame(
      parameter = "parameter", class = "character", label = "parameter"
    ),
    grid = function(x, y, len = NULL, search = "grid") {
      data.frame(parameter = "none")
    },
    fit = function(x, y, wts, param, ...) {
      fit <- function(...) krr_learn(x, y, weights = wts, ...)
      do.call(fit, own_arguments(x, ...))
    },
    varImp = function(object, ...) data.frame(Overall = object$relevance),
    sort = identity
  )
}

# caret also passes `lev`, `last` and `classProbs`, which are of no use here. It
# keeps `na.action` to itself, so missing values that reach us are meant.
own_arguments <- function(x, ...) {
  check_expanded_columns(x)
  own <- list(...)
  if (anyNA(x)) own$na.action <- own[["na.action"]] %||% stats::na.pass
  own[c("lev", "last", "classProbs")] <- NULL
  own
}

caret_kernel <- function(arguments) {
  kernel <- check_kernel(arguments[["kernel"]] %||% kernel_gaussian())
  if (!has_bandwidth(kernel)) {
    abort(
      "argument", "`kernel` must have a bandwidth for caret to tune.",
      if (is_sum(kernel)) " For a sum, or `on`, use `krr_caret(learn = TRUE)`."
    )
  }
  kernel
}

# caret gives its grid none of the arguments that it will give the fit, so they
# are read from the frame of train(), which calls the grid.
train_arguments <- function(frame) {
  if (!all(c("...", "trControl") %in% names(frame))) {
    return(list())
  }
  c(eval(quote(list(...)), frame), list(weights = frame[["weights"]]))
}

caret_grid <- function(x, y, len = 3, search = "grid") {
  check_expanded_columns(x)
  given <- train_arguments(parent.frame())
  kernel <- with_bandwidth(caret_kernel(given), NULL)
  # A dispersion has the response's units, and so gives them to lambda.
  family <- check_family(given[["family"]])
  if (!estimates_noise(new_response(list(family = family)))) family <- NULL
  model <- new_model(kernel, given[["scale"]] %||% TRUE, TRUE, NULL, family)
  problem <- suppressMessages(problem_from_xy(
    x, y, given$weights, given[["na.action"]] %||% stats::na.pass, NULL, model
  ))
  default <- problem_kernel(problem)$bandwidth
  grid <- relative_grid(len, search)
  weights <- null_weights(new_observations(problem))
  grid$lambda <- grid$lambda * mean(capped_weights(weights))
  grid$bandwidth <- grid$bandwidth * default
  grid
}

relative_grid <- function(len, search) {
  if (search != "grid") {
    return(data.frame(
      lambda = 10^stats::runif(len, -4, 1),
      bandwidth = 2^stats::runif(len, -1, 2)
    ))
  }
  expand.grid(
    lambda = 10^(-1 + (seq_len(len) - (len + 1) / 2) * min(1, 6 / len)),
    bandwidth = 2^seq(0, 2, length.out = len)
  )
}
