#' Show what `krr_learn()` learned
#'
#' `print()` names the form of the kernel and the variables that matter most.
#' `summary()` adds each variable's relevance and bandwidth, the members of the
#' average, and the candidates. The form and the bandwidths are those of the
#' heaviest member.
#'
#' The plots show the relevance, which includes what a variable does through
#' `linear` terms. All of [krr_methods] work too.
#'
#' @param x,object A result of [krr_learn()].
#' @param which `"relevance"`, or panels of [plot.scrcd_krr()], or both. For
#'   a stated sum, groups or seasons the default is `"terms"`. For
#'   `autoplot()`, `"relevance"` or `"residuals"`.
#' @inheritParams plot.scrcd_krr
#' @param ... For `plot()`, graphical parameters.
#' @return `summary()` gives that of any fit, with the `candidates`, a data
#'   frame `members` of each one's form, `lambda` and `weight`, and a data
#'   frame `variables` of the `relevance`, the `bandwidth` in the variable's own
#'   units (for a number that enters as it is), and whether it was
#'   `transformed`. `autoplot()` gives a ggplot object.
#' @examples
#' set.seed(1)
#' fit <- krr_learn(mpg ~ ., mtcars)
#' summary(fit)
#' plot(fit)
#' @name krr_learn_methods
#' @order 1
NULL

# One row for each variable, the most relevant first.
learned_variables <- function(fit) {
  columns <- input_features(fit$blueprint)
  columns[setdiff(names(fit$relevance), names(columns))] <- list(integer())
  is_flag <- feature_layout(fit$blueprint)$term %in% fit$blueprint[["flags"]]
  columns <- lapply(columns, function(own) own[!is_flag[own]])
  first <- vapply(columns, `[`, integer(1), 1)
  kernel <- main_kernel(fit$kernel)
  bandwidth <- if (is_reml_fit(fit)) NA else kernel[["bandwidth"]] %||% NA
  bandwidth <- rep_len(bandwidth, ncol(fit$x)) * fit$blueprint$scale
  is_bare <- vapply(fit$blueprint$variables, is.name, NA)
  is_plain <- lengths(columns) == 1 &
    names(columns) %in% names(fit$blueprint$variables)[is_bare] &
    feature_roles(fit$blueprint)[first] == "number"
  owners <- rep(seq_along(columns), lengths(columns))
  features <- kernel[["columns"]] %||% seq_len(ncol(fit$x))
  warped <- owners[unlist(columns) %in% features[kernel[["warp"]]$columns]]
  variables <- data.frame(
    relevance = unname(fit$relevance),
    bandwidth = ifelse(is_plain, unname(bandwidth[first]), NA_real_),
    transformed = seq_along(columns) %in% warped, row.names = names(columns)
  )
  variables[order(-variables$relevance), ]
}

describe_added <- function(factor) {
  if (has_codes(factor)) {
    return("noise that equal rows share")
  }
  if (!has_bandwidth(factor)) {
    return("a linear trend")
  }
  if (is_manhattan(factor)) "an L1 term" else "a second scale"
}

describe_learning <- function(fit) {
  form <- fit$candidates[fit$candidates$chosen, ]
  variables <- learned_variables(fit)
  listed <- function(items) {
    more <- length(items) - 8
    toString(c(utils::head(items, 8), if (more > 0) paste(more, "more")))
  }
  metric <- switch(form$metric,
    fixed = "nothing beat the kernel of krr_fit()",
    isotropic = "one bandwidth",
    diagonal = "a bandwidth for each variable",
    full = "a full metric"
  )
  if (is_reml_fit(fit)) {
    metric <- "its terms, by restricted likelihood"
  } else if (is_sum(fit$kernel)) {
    added <- vapply(fit$kernel$factors[-1], describe_added, "")
    metric <- paste(c(metric, added), collapse = "; ")
  }
  transformed <- rownames(variables)[variables$transformed]
  lines <- c(
    paste0(
      "Learned: ", metric,
      if (length(transformed)) paste("; a transform of", listed(transformed))
    ),
    paste("Relevance:", listed(
      sprintf("%s %.2f", rownames(variables), variables$relevance)
    ))
  )
  strwrap(lines, 80, exdent = 2)
}

member_table <- function(fit) {
  forms <- lapply(fit[["members"]], `[[`, "form")
  if (!length(forms)) forms <- list(fit$candidates[fit$candidates$chosen, ])
  do.call(rbind, Map(function(form, own, weight) {
    data.frame(
      as.list(form)[c("kernel", "metric", "transform")],
      lambda = own$lambda, weight = weight
    )
  }, forms, member_fits(fit), member_weights(fit)))
}

#' @rdname krr_learn_methods
#' @export
print.scrcd_learn <- function(x, ...) {
  NextMethod()
  writeLines(describe_learning(x))
  invisible(x)
}

#' @rdname krr_learn_methods
#' @export
summary.scrcd_learn <- function(object, ...) {
  summary <- NextMethod()
  summary$description <- c(summary$description, describe_learning(object))
  summary$variables <- learned_variables(object)
  summary$members <- member_table(check_fit(object))
  summary$candidates <- object$candidates
  class(summary) <- c("summary.scrcd_learn", class(summary))
  summary
}

#' @export
print.summary.scrcd_learn <- function(x, ...) {
  NextMethod()
  count <- nrow(x$variables)
  cat("\nVariables", if (count > 20) paste(" (20 of", count), ":\n",
    sep = ""
  )
  print(utils::head(x$variables, 20), digits = 3)
  if (!all(is.na(x$variables$bandwidth))) cat(own_units_note)
  cat("\nMembers of the average:\n")
  print(x$members, digits = 3, row.names = FALSE)
  cat("\nCandidates, scored on held-out rows:\n")
  print(x$candidates, digits = 3, row.names = FALSE)
  invisible(x)
}

# The thirty largest, in increasing order, which plots draw from the bottom.
leading_relevance <- function(fit) {
  relevance <- check_fit(fit)$relevance
  if (anyNA(relevance)) {
    abort("argument", "`max_seconds` left this fit without a relevance.")
  }
  rev(utils::head(sort(relevance, decreasing = TRUE), 30))
}

#' @rdname krr_learn_methods
#' @export
plot.scrcd_learn <- function(x, which = "relevance", response = 1, ...) {
  if (missing(which) && is_reml_fit(check_fit(x, "x"))) {
    which <- "terms"
  }
  if (!"relevance" %in% which) {
    return(plot.scrcd_krr(x, which, response, ...))
  }
  relevance <- leading_relevance(x)
  with_panels(length(which), for (name in which) {
    if (name == "relevance") {
      draw_with(graphics::dotchart, list(
        x = relevance, xlim = c(0, max(relevance)), pch = 16, xlab = "Relevance"
      ), ...)
    } else {
      plot.scrcd_krr(x, name, response, ...)
    }
  })
  invisible(x)
}
