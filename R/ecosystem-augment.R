# The data with the fit's predictions beside them.

#' @rdname krr_tidiers
#' @aliases augment.scrcd_krr
#' @usage \method{augment}{scrcd_krr}(x, data = NULL, newdata = NULL, se_fit =
#' FALSE,
#'   interval = c("none", "confidence", "prediction"),
#'   conf.level = 0.95, ..., allow.new.levels = FALSE)
#' @param allow.new.levels As in [predict.scrcd_krr()].
#' @rawNamespace S3method(generics::augment, scrcd_krr, augment_scrcd_krr)
augment_scrcd_krr <- function(x, data = NULL, newdata = NULL, se_fit = FALSE,
                              interval = c("none", "confidence", "prediction"),
                              conf.level = 0.95, ...,
                              allow.new.levels = FALSE) {
  check_no_dots(...)
  fit <- check_fit(x, "x")
  predicted <- function(...) {
    stats::predict(fit, newdata, ..., allow.new.levels = allow.new.levels)
  }
  if (is.null(newdata)) {
    frame <- training_frame(fit, data)
    if (nrow(frame) == nrow(fit$data)) fit$na.action <- NULL
  } else {
    frame <- user_frame(newdata, fit)
  }
  has_errors <- has_class_family(new_response(fit))
  found <- predicted(
    type = if (has_errors) "prob" else "response",
    se.fit = se_fit, interval = interval, level = conf.level
  )
  added <- prediction_columns(found)
  if (has_errors) {
    added <- c(
      list(.fitted = predicted()),
      prediction_columns(found, c(".prob", ".lower", ".upper", ".se.fit"))
    )
  } else if (has_classes(new_response(fit))) {
    added <- c(added, suffixed(predicted("prob"), ".prob"))
  } else if (is.null(newdata)) {
    added <- c(added, suffixed(stats::residuals(fit), ".resid"))
  } else {
    added <- c(added, new_residuals(fit, frame, added))
  }
  keep_geometry(add_columns(frame, added), newdata %||% data)
}

add_columns <- function(frame, added) {
  row_names <- row_names_of(frame)
  is_plain <- all(as.character(row_names) == seq_along(row_names))
  first <- if (!is_plain) list(.rownames = as.character(row_names))
  columns <- c(first, as.list(frame)[!names(frame) %in% names(first)])
  columns[names(added)] <- added
  as_tidy(new_frame(columns, nrow(frame)))
}

keep_geometry <- function(frame, data) {
  if (!inherits(data, "sf")) {
    return(frame)
  }
  sf::st_sf(frame, sf_column_name = attr(data, "sf_column"), sfc_last = FALSE)
}

# Data without column names get those of the fit's inputs. Kernel values are no
# data to show.
user_frame <- function(data, fit) {
  if (identical(class(data), "list")) data <- list2DF(data)
  if (!has_features(fit$kernel) && !is.data.frame(data)) {
    rows <- if (is_vector_shaped(data)) 1L else nrow(data)
    return(new_frame(list(), rows, row_names_of(data)))
  }
  if (is.null(colnames(data))) {
    frame <- input_frame(fit$blueprint, data)
    return(restore_inputs(frame, fit$blueprint$records))
  }
  frame <- as_frame(data, "newdata")
  new_frame(frame, nrow(frame), row_names_of(data))
}

# No columns unless `frame` has all that the formula's response needs.
new_residuals <- function(fit, frame, added) {
  code <- if (!is.null(fit[["terms"]])) attr(fit$terms, "predvars")[[2]]
  inputs <- formula_inputs(code)
  needed <- intersect(inputs, names(frame))
  environment <- if (!is.null(code)) environment(fit$terms)
  constants <- lapply(setdiff(inputs, needed), get0, environment)
  if (!length(needed) || !all(vapply(constants, is_number, NA))) {
    return(NULL)
  }
  records <- fit$blueprint$records
  y <- evaluate_variables(
    list(code), read_inputs(frame[needed], records), records, environment
  )[[1]]
  if (inherits(y, "Surv")) {
    return(NULL)
  }
  y <- plain_numbers(y)
  if (!is.null(fit[["failure"]])) y <- y != fit$failure
  if (!is.null(fit[["trials"]])) y <- y[, 1] / rowSums(y)
  if (column_kind(y) %in% c("factor", "ordered", "unsupported")) {
    return(NULL)
  }
  fitted <- do.call(cbind, added[startsWith(names(added), ".fitted")])
  residuals <- as.double(y) - fitted
  suffixed(drop_single(residuals, colnames(fit$y)), ".resid")
}

# The rows that were fitted, or all of them under na.exclude.
training_frame <- function(fit, data) {
  if (is.null(data)) {
    response <- response_label(fit)
    inputs <- restore_inputs(fit$data, fit$blueprint$records)
    columns <- suffixed(shown_response(fit), response)
    columns[names(inputs)] <- as.list(inputs)
    return(new_frame(columns, nrow(fit$data), row_names_of(fit$data)))
  }
  data <- user_frame(data, fit)
  omitted <- fit$na.action
  if (nrow(data) == nrow(fit$data) + length(omitted)) {
    is_dropped <- length(omitted) && !inherits(omitted, "exclude")
    return(if (is_dropped) data[-omitted, , drop = FALSE] else data)
  }
  if (nrow(data) != nrow(fit$data)) {
    abort("shape", "`data` does not have the rows of the fit; use `newdata`.")
  }
  data
}

# A result of predict() as a list of columns. `labels` name the prediction, its
# two bounds and its standard error; NA leaves one out.
prediction_columns <- function(found,
                               labels = c(
                                 ".fitted", ".lower", ".upper", ".se.fit"
                               )) {
  values <- if (is.list(found)) found$fit else found
  columns <- list(values, NULL, NULL, if (is.list(found)) found$se.fit)
  if (identical(colnames(values), c("fit", "lwr", "upr"))) {
    columns[1:3] <- lapply(1:3, function(k) {
      if (is.matrix(values)) {
        return(unname(values[, k]))
      }
      array(values[, k, ], dim(values)[-2], dimnames(values)[-2])
    })
  }
  is_shown <- !is.na(labels) & !vapply(columns, is.null, NA)
  do.call(c, Map(suffixed, columns[is_shown], labels[is_shown]))
}
