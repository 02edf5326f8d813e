#' Fits in the package marginaleffects
#'
#' `avg_slopes()`, `avg_comparisons()`, `predictions()`, their relatives and
#' their plots take a result of [krr_learn()], [krr_fit()] or [krr_tune()], with
#' no setting up. Slopes agree with [krr_effects()] for a number with many
#' values, and comparisons for a factor or a 0/1 column.
#'
#' `type` is `"response"` or `"link"`. A factor response gives the probability
#' of each class as a `group`, and so do several responses. With a link other
#' than the identity, `predictions()` of single rows defaults to
#' `"invlink(link)"`, as for [glm()]. Its limits are those of the link, carried
#' over, and it has no column of standard errors.
#'
#' As for lme4's models, `re.form = NA` or `~0` gives results for the
#' population: terms of the kernel that involve a group are left out, and so is
#' noise that equal rows share. A formula keeps some of the bar terms.
#' `allow.new.levels` is that of
#' [predict.scrcd_krr()]. marginaleffects warns that it does not know these two
#' arguments, but they take effect. Any other that it does not know is an error.
#'
#' Standard errors come from the joint posterior of the whole fit, kernel part
#' included. As in [krr_effects()], those of a slope under a rough kernel cover
#' the noise only, and classes need a `family` to have any. `hypotheses()` of
#' the fit itself tests its linear terms; see [krr_linear].
#'
#' What they cost depends on the number of values that are predicted. A slope
#' takes two for each row and variable. `vcov = FALSE` skips the work.
#'
#' - For up to 1,000 values they are exact, and take a solve for each.
#' - For up to 200,000 values of a fit to at most 10,000 rows, they come from
#'   1,000 draws of the posterior. A message says that they are a few percent
#'   off.
#' - Beyond that they are `NA`, with a warning. `krr_effects(se = TRUE)` and
#'   `predict(se.fit = TRUE)` are exact at any size.
#'
#' For a fit that was made from a formula, `inferences(method = "boot")` refits
#' on resampled rows, each with its response, weight and offset.
#'
#' The data are the rows of positive weight and the columns that the fit used.
#' Pass `newdata` to group by any other. A geometry has no slopes here, and no
#' place on a grid, so plot such a fit with `by` in place of `condition`.
#'
#' On R before 4.4, marginaleffects 1.0.0 fails for every model until the
#' operator that it expects is attached, as `library(rlang)` does.
#'
#' @examplesIf getRversion() >= "4.4.0" && requireNamespace("marginaleffects")
#' fit <- krr_fit(mpg ~ wt + hp + factor(am), mtcars)
#' marginaleffects::avg_slopes(fit)
#' marginaleffects::plot_predictions(fit, condition = c("wt", "am"))
#' @name krr_marginaleffects
NULL

# marginaleffects refuses every class that this option does not name.
register_marginaleffects <- function() {
  classes <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(classes, "scrcd_krr"))
  # It does not export this generic, so a later version may lack it.
  inside <- asNamespace("marginaleffects")
  generic <- "sanitize_model_specific"
  if (!is.null(inside[[generic]])) {
    registerS3method(generic, "scrcd_krr", prepare_model, inside)
  }
}

# marginaleffects hands each model to this first, with its call's arguments.
prepare_model <- function(model, calling_function = "", ...) {
  prediction_options(check_fit(model), ...)
  if (calling_function == "predictions") choose_prediction_type(model)
  start_record(model, calling_function)
}

# Those that marginaleffects passes to a model's methods for its own use.
marginaleffects_arguments <- c(
  "at", "by", "comparison", "conf.int", "conf.level", "delta", "df", "draw",
  "equivalence", "flag", "internal_call", "mfx", "modeldata", "newdata", "null",
  "side", "transform", "variables_grid", "vcov", "wts"
)

prediction_options <- function(fit, ...) {
  unknown <- setdiff(
    ...names(), c("re.form", "allow.new.levels", marginaleffects_arguments)
  )
  check_names(stats::setNames(nm = unknown))
  # The others are not all ready to be evaluated.
  given <- function(name) {
    if (name %in% ...names()) ...elt(match(name, ...names()))
  }
  list(
    divide = groups_split_by(given("re.form"), fit$kernel),
    allows_new = given("allow.new.levels") %||% FALSE
  )
}

# marginaleffects takes a model's default type from a table that no package can
# add to, so the default is set in the frame of its predictions().
choose_prediction_type <- function(fit) {
  call <- running_frame(marginaleffects::predictions)
  if (is.null(call)) {
    return(invisible())
  }
  response <- new_response(fit)
  if (has_classes(response)) {
    if (identical(call$type, "invlink(link)")) {
      abort("argument", "Classes have no `type = \"invlink(link)\"`.")
    }
  } else if (response$link != "identity" && isFALSE(call$by) &&
    is.null(call$hypothesis)) {
    call$type <- call$type %||% "invlink(link)"
  }
}

#' @rawNamespace S3method(insight::link_inverse, scrcd_krr, link_inverse_krr)
link_inverse_krr <- function(x, ...) {
  response <- new_response(check_fit(x, "x"))
  function(eta) replace(eta, TRUE, inverse_link(response, as.matrix(eta)))
}

#' @rawNamespace S3method(marginaleffects::get_predict, scrcd_krr,
#'   get_predict_krr)
get_predict_krr <- function(model, newdata = NULL, type = NULL, ...) {
  if (isTRUE(model[["is_perturbed"]])) abort_no_delta_method()
  type <- check_choice(type, "type", c("response", "link", "prob", "raw"))
  if (type == "response" && has_classes(new_response(model))) type <- "prob"
  newdata <- newdata %||% get_data_krr(model)
  options <- prediction_options(model, ...)
  values <- predicted_values(model, newdata, type, options)
  rows <- data.frame(estimate = c(values))
  if (is.matrix(values)) {
    groups <- response_names(values)
    rows <- cbind(group = gl(ncol(values), nrow(values), labels = groups), rows)
  }
  rows$rowid <- rep(newdata[["rowid"]], NCOL(values))
  rows
}

predicted_values <- function(fit, newdata, type, options) {
  inputs <- as.data.frame(newdata)
  used <- union(names(fit$data), fit[["parts"]]$offset$inputs)
  inputs <- inputs[intersect(used, names(inputs))]
  rownames(inputs) <- NULL
  response <- new_response(fit)
  type <- check_prediction_type(type, response)
  if (!is.null(fit[["moved"]])) {
    return(scores_as(response, moved_scores(fit, inputs), type))
  }
  if (!is.null(fit[["record"]])) {
    record_request(fit$record, inputs, newdata[["contrast"]], options)
  }
  control <- start_clock(solver_control())
  ats <- locate_request(fit, inputs, options, control, is_joint = FALSE)
  scores_as(response, by_response(fit, lapply(ats, `[[`, "scores")), type)
}

# For each subfit.
locate_request <- function(fit, inputs, options, control, is_joint = TRUE) {
  over_subfits(check_fit(fit), function(own) {
    locate_divided(
      allowing_new_levels(own, options$allows_new), inputs, list(), control,
      options[["divide"]], NULL,
      is_joint = is_joint
    )
  })
}

has_requests <- function(fit) length(fit[["record"]]$requests) > 0

#' @rawNamespace S3method(marginaleffects::get_coef, scrcd_krr, get_coef_krr)
get_coef_krr <- function(model, ...) {
  if (has_requests(model)) {
    factor_coefficients(model)
  } else if (!is.null(model[["linear"]])) {
    linear_coefficients(model, FALSE)
  }
}

#' @rawNamespace S3method(marginaleffects::set_coef, scrcd_krr, set_coef_krr)
set_coef_krr <- function(model, coefs, ...) {
  if (has_requests(model)) {
    return(replace(model, "moved", list(unname(coefs))))
  }
  # For hypotheses(). The kernel does not follow, so the result cannot predict.
  model <- member_fits(model)[[1]]
  model$linear$coefficients[!is.na(model$linear$coefficients)] <- coefs
  replace(model, "is_perturbed", TRUE)
}

# vcov() covers the linear terms alone, so it is withheld from predictions,
# which ask with their `type`.
#' @rawNamespace S3method(marginaleffects::get_vcov, scrcd_krr, get_vcov_krr)
get_vcov_krr <- function(model, vcov = NULL, ...) {
  if (!is.null(vcov) && !is.logical(vcov)) abort_no_delta_method()
  if (isFALSE(vcov)) {
    NULL
  } else if (!is.null(model[["record"]])) {
    factor_covariance(model)
  } else if (!"type" %in% ...names()) {
    stats::vcov(model, FALSE)
  }
}

abort_no_delta_method <- function() {
  abort(
    "argument", "The standard errors of a kernel fit come from its posterior, ",
    "so `vcov` must be `TRUE` or `FALSE`."
  )
}
