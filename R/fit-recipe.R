# What a verb was asked, before the data chose anything. With it a fit can be
# made again from other rows, wherever its call would lead by then.

# The problem with its `recipe`: the `verb`, that verb's own `arguments`, the
# `solver`'s settings, what the fit will replace of the problem, and where its
# `rows` were among those of the user's data, which had this `size`.
with_recipe <- function(problem, verb, arguments, solver) {
  kept <- c("method", "options", "tol", "max_epochs", "nearest")
  solver <- solver[intersect(kept, names(solver))]
  solver$options$approx <- NULL
  problem$recipe <- problem[["recipe"]] %||% list(
    verb = verb, arguments = arguments, solver = solver,
    kernel = if (has_features(problem$kernel)) slim_kernel(problem$kernel),
    family = problem[["family"]], variable_units = problem$variable_units,
    recoded = is_recoded(problem$blueprint),
    has_design = !is.null(problem[["design"]]),
    rows = problem$rows, size = problem$size
  )
  problem
}

all_variables <- function(fit) {
  new_frame(new_variables(fit$blueprint, fit$data), nrow(fit$data))
}

# The problem of a fit as its verb first had it, but without the `hidden` rows.
# Those stay, with the weight 0.
problem_without <- function(fit, hidden, control) {
  recipe <- fit$recipe
  kept <- c(
    "data", "blueprint", "terms", "parts", "offset", "has_intercept", "bars",
    "sigma", "recipe", "design"[recipe$has_design]
  )
  problem <- c(unclass(fit)[intersect(kept, names(fit))], list(
    y = known_response(given_response(fit), "y"), y_name = response_label(fit),
    weights = replace(prior_weights(fit), hidden, 0), control = control,
    variables = all_variables(fit),
    variable_units = recipe$variable_units
  ))
  problem$blueprint$recoded <- if (recipe$recoded) TRUE
  problem <- read_response(problem, recipe$family)
  problem$failure <- fit[["failure"]]
  with_frequencies(with_features(
    problem, recipe$kernel %||% fit$kernel, fit$blueprint$is_scaled
  ))
}
