#' Kernel ridge regression for tidymodels and caret
#'
#' `krr_reg()` is a parsnip model for regression or classification, which works
#' in workflows and under `tune::tune_grid()`. The engine `"learn"` is
#' [krr_learn()], and has nothing to tune. The engine `"scrcd"` is [krr_fit()]
#' with the Gaussian kernel. Their other arguments go in
#' `parsnip::set_engine()`, and so does any `kernel` in place of `rbf_sigma`.
#'
#' `krr_caret()` gives the same two models for the `method` of `caret::train()`,
#' and their other arguments go in `train()`. With `learn = FALSE` it tunes
#' `lambda` and `bandwidth`, on a grid that follows `scale`, `kernel`, `weights`
#' and the units of a `family`. With `learn = TRUE`, `caret::varImp()` gives the
#' relevance.
#'
#' Both predict for a new label as for one that matches no row. Missing
#' predictors that caret passes on are used; see [krr_missing]. parsnip needs
#' `na.action = na.pass` in the engine, and `fit_xy()` or a workflow, since its
#' formula method drops incomplete rows first.
#'
#' Both expand a formula themselves, so it cannot have a bar term or an offset.
#' For a group `g`, keep it as a column, and give a `kernel` such as
#' `kernel_matern() + kernel_group(~g)`. caret then needs `learn = TRUE`, and
#' `x` and `y` in place of a formula.
#'
#' parsnip's `type = "quantile"` gives the quantiles of [predict.scrcd_krr()].
#' For chances, ask for `type = "raw"` with `opts = list(type = "cdf", q = )`.
#'
#' @param mode `"regression"`, `"quantile regression"`, `"classification"` or
#'   `"unknown"`.
#' @param penalty The `lambda` of [krr_fit()]: a number, `tune()`, or `NULL` to
#'   choose it by leave-one-out error. It is tuned from 0.001 to 1.
#' @param rbf_sigma A number, `tune()`, or `NULL` for the default bandwidth. As
#'   elsewhere in tidymodels, the kernel is `exp(-rbf_sigma r^2)`, so it is
#'   `1 / (2 bandwidth^2)`. It is tuned from 0.003 to 1, which suits up to a few
#'   hundred scaled features.
#' @param engine `"scrcd"`, or `"learn"`, which takes neither `penalty` nor
#'   `rbf_sigma`.
#' @param learn `TRUE` for [krr_learn()], or `FALSE` for [krr_fit()].
#' @param object A `krr_reg()` model.
#' @param parameters `NULL`, or a one-row table or a list of new arguments.
#' @param fresh `TRUE` or `FALSE`: replace all arguments, not only those given?
#' @param ... New engine arguments.
#' @return `krr_reg()` returns a parsnip model specification, and `krr_caret()`
#'   a list in caret's format.
#' @examples
#' \donttest{
#' if (requireNamespace("parsnip", quietly = TRUE)) {
#'   model <- krr_reg("regression", engine = "learn")
#'   model <- parsnip::fit(model, Volume ~ ., trees)
#'   print(predict(model, trees[1:3, ], type = "pred_int"))
#' }
#' if (requireNamespace("caret", quietly = TRUE)) {
#'   folds <- caret::trainControl("cv", number = 3)
#'   caret::train(Volume ~ ., trees, method = krr_caret(), trControl = folds)
#' }
#' }
#' @export
krr_reg <- function(mode = "unknown", penalty = NULL, rbf_sigma = NULL,
                    engine = "scrcd") {
  if (!requireNamespace("parsnip", quietly = TRUE)) {
    abort("package", "`krr_reg()` needs the package parsnip.")
  }
  register_parsnip()
  parsnip::new_model_spec("krr_reg",
    args = list(
      penalty = rlang::enquo(penalty), rbf_sigma = rlang::enquo(rbf_sigma)
    ),
    eng_args = NULL, mode = mode, user_specified_mode = !missing(mode),
    method = NULL, engine = engine, user_specified_engine = !missing(engine)
  )
}

#' @rdname krr_reg
#' @importFrom stats update
#' @export
update.krr_reg <- function(object, parameters = NULL, penalty = NULL,
                           rbf_sigma = NULL, fresh = FALSE, ...) {
  parsnip::update_spec(object, parameters,
    list(penalty = rlang::enquo(penalty), rbf_sigma = rlang::enquo(rbf_sigma)),
    fresh = fresh, cls = "krr_reg", ...
  )
}

#' @export
print.krr_reg <- function(x, ...) {
  parsnip::print_model_spec(x, desc = "Kernel Ridge Regression")
  invisible(x)
}

# parsnip passes `rbf_sigma` under the name `kernel`; this makes it one. For the
# same reason parsnip would drop a `kernel` that the engine was given.
#' @rawNamespace S3method(parsnip::translate, krr_reg, translate_krr_reg)
translate_krr_reg <- function(x, engine = x$engine, ...) {
  given <- given_arguments(x)
  kernel <- NULL
  if (identical(engine, "scrcd") && !"rbf_sigma" %in% given) {
    kernel <- x$eng_args[["kernel"]]
    x$eng_args$kernel <- NULL
  }
  x <- parsnip::translate.default(x, engine, ...)
  if (engine == "scrcd") {
    if (!is.null(kernel)) x$eng_args$kernel <- kernel
    if ("rbf_sigma" %in% given) kernel <- gaussian_call(x$args$rbf_sigma)
    x$method$fit$args$kernel <- kernel
  } else if (length(given)) {
    abort(
      "argument", "The engine \"learn\" learns ", backticked(given),
      " itself. Leave that out, or use the engine \"scrcd\"."
    )
  }
  x
}

given_arguments <- function(spec) {
  names(Filter(function(code) !is.null(argument_value(code)), spec$args))
}

# The code itself if it has no value yet, as with parsnip's `.preds()`.
argument_value <- function(code) {
  tryCatch(rlang::eval_tidy(code), error = function(error) code)
}

gaussian_call <- function(sigma) {
  value <- check_no_units(argument_value(sigma), "rbf_sigma")
  if (!is.language(value)) sigma <- check_positive_numbers(value, "rbf_sigma")
  rlang::quo(scrcd::kernel_gaussian(sqrt(0.5 / !!sigma)))
}

register_parsnip <- function() {
  model <- "krr_reg"
  if (model %in% parsnip::get_from_env("models")) {
    return(invisible())
  }
  parsnip::set_new_model(model)
  for (mode in c("regression", "classification", "quantile regression")) {
    parsnip::set_model_mode(model, mode)
    register_engine(model, mode, "scrcd", "krr_fit")
    register_engine(model, mode, "learn", "krr_learn")
  }
  originals <- c(penalty = "lambda", rbf_sigma = "kernel")
  # Powers of ten. Most of dials' own range, from 1e-10, fits only the mean.
  ranges <- list(penalty = c(-3, 0), rbf_sigma = c(-2.5, 0))
  for (name in names(originals)) {
    parsnip::set_model_arg(model, "scrcd", name, originals[[name]],
      func = list(pkg = "dials", fun = name, range = ranges[[name]]),
      has_submodel = FALSE
    )
  }
}

register_engine <- function(model, mode, engine, verb) {
  parsnip::set_model_engine(model, mode, engine)
  parsnip::set_dependency(model, engine, "scrcd", mode)
  parsnip::set_fit(model, mode, engine, list(
    interface = "data.frame", protect = c("x", "y", "weights"),
    func = c(pkg = "scrcd", fun = verb), defaults = list()
  ))
  parsnip::set_encoding(model, mode, engine, list(
    predictor_indicators = "none", compute_intercept = FALSE,
    remove_intercept = FALSE, allow_sparse_x = FALSE
  ))
  predictions <- parsnip_predictions(mode)
  for (type in names(predictions)) {
    parsnip::set_pred(model, mode, engine, type, predictions[[type]])
  }
}

parsnip_predictions <- function(mode) {
  module <- function(..., post = NULL) {
    list(
      pre = NULL, post = post, func = c(fun = "predict"),
      args = list(
        object = quote(object$fit), newdata = quote(new_data), ...,
        allow.new.levels = TRUE
      )
    )
  }
  interval <- function(kind) {
    module(
      interval = kind, level = quote(level), se.fit = quote(std_error),
      post = function(x, object) {
        columns <- prediction_columns(
          x, c(NA, ".pred_lower", ".pred_upper", ".std_error")
        )
        tibble::as_tibble(columns)
      }
    )
  }
  quantiles <- module(
    type = "quantile", p = quote(object$spec$quantile_levels),
    post = function(x, object) parsnip::matrix_to_quantile_pred(x, object)
  )
  if (mode == "quantile regression") {
    return(list(quantile = quantiles, raw = module()))
  }
  if (mode == "regression") {
    return(list(
      numeric = module(), raw = module(), quantile = quantiles,
      conf_int = interval("confidence"), pred_int = interval("prediction")
    ))
  }
  by_class <- function(predict) {
    module(type = "raw", post = function(x, object) {
      predict(object$fit, as.matrix(x), object$lvl)
    })
  }
  list(
    class = by_class(likeliest_classes), raw = module(type = "raw"),
    prob = by_class(function(...) tibble::as_tibble(class_probabilities(...)))
  )
}

# From scores, for a factor fitted as such or by `binomial()`. A class that the
# training rows lacked has probability 0.
class_probabilities <- function(fit, scores, classes) {
  response <- new_response(fit)
  if (has_classes(response)) {
    frame <- as.data.frame(scores_as(response, scores, "prob"))
  } else if (length(classes) == 2) {
    share <- inverse_link(response, scores)[, 1]
    frame <- stats::setNames(data.frame(1 - share, share), classes)
  } else {
    abort(
      "argument", "This `family` can tell only two classes apart. Use ",
      "`krr_multinomial()`."
    )
  }
  frame[setdiff(classes, names(frame))] <- list(double(nrow(frame)))
  frame[classes]
}

likeliest_classes <- function(fit, scores, classes) {
  if (has_classes(new_response(fit))) {
    return(scores_as(new_response(fit), scores, "class"))
  }
  probabilities <- class_probabilities(fit, scores, classes)
  factor(classes[max.col(probabilities, "first")], classes)
}
