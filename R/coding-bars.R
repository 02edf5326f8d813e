#' Groups in a formula
#'
#' [krr_learn()], [krr_fit()] and [krr_tune()] take random effects, written as
#' the bar terms of the package lme4. They add to the kernel of the formula's
#' other variables, if it has any.
#'
#' | term | gives each level of `g` |
#' |---|---|
#' | `(1 \| g)` | an intercept |
#' | `(t \| g)` | an intercept and a slope in `t`, which are correlated |
#' | `(t \|\| g)` | the same, but independent |
#' | `(0 + t \| g)` | a slope alone |
#' | `(1 \| g:h)` | an intercept for each combination with `h` |
#' | `(1 \| g/h)` | `(1 \| g) + (1 \| g:h)` |
#'
#' A factor or a logical before the bar is coded as in [lm()], and gives a slope
#' for each of those columns. With `||`, all the columns are independent.
#' `us(t | g)` means `(t | g)`, and `diag(t | g)` means `(t || g)`; other
#' structures are refused.
#'
#' A group may be of any type, numbers too, and costs one feature however many
#' levels it has. New data may give it in another type, such as a factor for a
#' number. `.` leaves the groups out. A variable outside the bars enters the
#' kernel, and so may act in any smooth way; for the straight lines of a linear
#' mixed model, put it in `linear` instead.
#'
#' [ranef()], [fixef()], [VarCorr()], [confint()][krr_linear] and
#' [anova()][anova.scrcd_krr] work as in lme4.
#'
#' @section Predictions:
#' With `allow.new.levels = TRUE`, a new level is predicted as an average one,
#' and its interval includes the variance among the levels.
#'
#' `re.form = NA` sets all random effects to 0, and `re.form = ~ (1 | g)` all
#' but those of that term. `newdata` then needs no column for the other groups.
#' A confidence interval is for that mean of the population. A prediction
#' interval or a quantile is for a response from a new level. Their standard
#' errors are always exact ones.
#'
#' @section Which likelihood:
#' Without a `family`, the variances maximise the restricted likelihood, as in
#' `lmer()`. [logLik()][logLik.scrcd_krr] gives the plain likelihood at those
#' estimates, and not the restricted one that `lmer()` reports. So it compares
#' fits with different linear terms, and is a little below that of
#' `lmer(REML = FALSE)`.
#'
#' With a `family`, the variances, the linear terms and the family's own
#' parameters maximise the marginal likelihood, and `logLik()` gives that. It is
#' Laplace's approximation, as in `glmer()` and glmmTMB. That understates the
#' variance of groups with only a few events. So a model of one term, with one
#' effect for each level, takes adaptive quadrature with 25 points instead, as
#' `glmer(nAGQ = 25)` does. Links that limit the linear predictor, such as the
#' identity for counts, and more than two classes stay with Laplace's.
#'
#' A free dispersion is Pearson's estimate, as in [glm()]. Under
#' [krr_student()] an outlier's likelihood curves the wrong way, and Laplace's
#' approximation takes it for nearly flat. So `df` may differ from glmmTMB's by
#' several percent.
#'
#' @section Size:
#' Groups alone are solved by a sparse factor, so the likelihood is exact and
#' takes time in proportion to the rows. The exception is crossed groups with
#' several thousand levels beyond those of the largest, or more than fit in
#' `max_memory`. A message then says that random probes estimate the likelihood,
#' as they do beside a kernel beyond 2,000 rows; see [krr_components()].
#' @examples
#' fit <- krr_fit(weight ~ (Time | Chick), ChickWeight, linear = ~Time)
#' new <- data.frame(Time = 10, Chick = c("1", "new"))
#' predict(fit, new, interval = "prediction", allow.new.levels = TRUE)
#' @name krr_groups
NULL

# In brackets; NULL if the code is no bar term. lme4 also names two structures.
as_bar <- function(code) {
  wrapper <- operator_of(code)
  if (wrapper %in% c("(", "us", "diag") && length(code) == 2 &&
    operator_of(code[[2]]) %in% c("|", "||")) {
    if (wrapper == "diag") code[[2]][[1]] <- as.name("||")
    call("(", code[[2]])
  }
}

# The `formula` without its `bars`.
split_bars <- function(formula) {
  if (length(formula) != 3 || !any(foreign_names %in% all.names(formula))) {
    return(list(formula = formula))
  }
  found <- without_bars(formula[[3]])
  right <- found$others %||% 1
  check_no_foreign_terms(right, environment(formula))
  if (!length(found$bars)) {
    return(list(formula = formula))
  }
  if ("." %in% all.vars(right)) {
    groups <- unlist(lapply(found$bars, function(bar) all.vars(bar[[2]][[3]])))
    for (name in setdiff(groups, all.vars(right))) {
      right <- call("-", right, as.name(name))
    }
  }
  code <- call("~", formula[[2]], right)
  formula <- stats::as.formula(code, environment(formula))
  list(formula = formula, bars = found$bars)
}

# The `bars` that some code adds, and the code of the `others`, if any.
without_bars <- function(code) {
  operator <- operator_of(code)
  bar <- as_bar(code)
  if (!is.null(bar)) {
    return(list(bars = list(bar)))
  }
  if (!operator %in% c("+", "-") || length(code) != 3) {
    return(list(others = code))
  }
  left <- without_bars(code[[2]])
  right <- list(others = code[[3]])
  if (operator == "+") right <- without_bars(code[[3]])
  sides <- c(list(), left$others, right$others)
  is_whole <- length(sides) == 2 || operator == "-"
  list(
    bars = c(left$bars, right$bars),
    others = if (is_whole) as.call(c(code[[1]], sides)) else sides[1][[1]]
  )
}

# The `slopes` of a bar term, whether it has an `intercept`, and its `groups`.
read_bar <- function(bar) {
  left <- listed_terms(bar[[2]][[2]])
  groups <- listed_terms(bar[[2]][[3]])$terms
  if (any(lengths(left$terms) > 1) || !length(groups) ||
    length(left$terms) + isTRUE(left$intercept) == 0) {
    abort(
      "argument", "The term ", backticked(code_label(bar)), " needs an ",
      "intercept or single variables before the bar, and a group after it. ",
      "Write a product as `I(a * b)`."
    )
  }
  list(slopes = unlist(left$terms), intercept = left$intercept, groups = groups)
}

# The kernel of one bar term.
bar_kernel <- function(bar) {
  own <- read_bar(bar)
  groups <- own$groups
  blocks <- list(new_slopes(own$slopes, own$intercept))
  if (operator_of(bar[[2]]) == "||") {
    blocks <- c(
      if (own$intercept) list(new_slopes(NULL, TRUE)),
      lapply(own$slopes, new_slopes, FALSE, own)
    )
  }
  Reduce(`+`, Map(
    random_term, rep(groups, each = length(blocks)), rep(blocks, length(groups))
  ))
}

random_term <- function(group, slopes) {
  on <- slopes[["on"]]
  left <- c(if (!length(on)) "1" else if (!slopes$has_intercept) "0", on)
  label <- paste0(
    "(", paste(left, collapse = " + "), " | ", paste(group, collapse = ":"), ")"
  )
  kernel <- kernel_group(group)
  kernel$factors[[1]]$bar <- label
  if (length(on)) kernel <- kernel * slopes
  kernel$terms[[1]]$label <- label
  kernel
}

# The `kernel` of the other variables, if there are any, plus the bar terms that
# it lacks, each of which `is_open`. An earlier fit's has them already.
with_bars <- function(kernel, bars, has_variables) {
  if (!length(bars)) {
    return(kernel)
  }
  random <- Reduce(`+`, lapply(bars, bar_kernel))
  labels <- vapply(random$terms, `[[`, "", "label")
  given <- if (is_sum(kernel)) term_labels(kernel)
  new <- which(!duplicated(labels) & !labels %in% given)
  if (!length(new)) {
    return(kernel)
  }
  random <- sum_of_terms(random, new)
  random$terms <- lapply(random$terms, replace, "is_open", TRUE)
  # The verbs' default kernels are the only ones that may be left out.
  is_default <- has_bandwidth(kernel) && is.null(kernel$bandwidth)
  if (has_variables || !is_default) kernel + random else random
}
