# Observations are the numbers that a model is fitted to, for the rows of
# positive weight. They always have all of
#   x, design, offset  as all points do: the features, the model matrix of the
#                      linear terms (maybe of no columns), and the offset
#   y, w               the responses as a numeric matrix, and their weights
#   spans              of censored values, or NULL; see data-censored.R
#   own_w              that of one observation, if a row stands for several
#   frequencies        how many it does, in a table of counts; else NULL
#   response           see new_response()
#   has_intercept      in the design if that has columns, and else as the mean

# `training` holds the fields that a problem hands on to its fit.
new_observations <- function(training) {
  response <- new_response(training)
  all <- c(training_parts(training), list(
    y = response_targets(response, training[["y"]]), w = all_weights(training)
  ))
  used <- lapply(all, used_rows, fit = training)
  used$spans <- used_rows(training, training[["spans"]])
  used$frequencies <- training[["frequencies"]]
  c(used, list(
    own_w = used$w / (used[["frequencies"]] %||% 1),
    x = training[["x"]], response = response,
    has_intercept = training$has_intercept
  ))
}

# Of observations, or of any points.
subset_rows <- function(obs, rows) {
  by_row <- intersect(names(obs), c(
    "x", "y", "w", "own_w", "frequencies", "counts", "design", "offset",
    "spans", "twins"
  ))
  replace(obs, by_row, lapply(obs[by_row], rows_of, rows))
}

# Is the intercept the mean of the responses?
is_centred <- function(obs) obs$has_intercept && ncol(obs$design) == 0

# The points of all the rows of the fit.
training_points <- function(fit) {
  x <- fit$x
  if (!all(fit$used)) {
    unused <- new_features(fit$blueprint, rows_of(fit$data, !fit$used), FALSE)
    x <- rbind(x, unused)[order(order(!fit$used)), , drop = FALSE]
  }
  c(list(x = x), training_parts(fit))
}

with_unused_levels <- function(fit, apart = FALSE) {
  if (all(fit$used)) {
    return(fit)
  }
  with_new_levels(fit, rows_of(fit$data, !fit$used), apart)
}

# All that tells one row's response from another's.
whole_responses <- function(obs) cbind(obs$y, obs[["spans"]])

# A censored one as a `Surv` object.
shown_response <- function(fit) {
  if (is.null(fit[["spans"]])) fit$y else spans_as_surv(fit$y, fit$spans)
}

given_response <- function(fit) {
  trials <- fit[["trials"]]
  if (is.null(trials)) shown_response(fit) else cbind(fit$y, 1 - fit$y) * trials
}

response_label <- function(fit) {
  if (is.null(fit[["terms"]])) {
    return(utils::tail(make.unique(c(names(fit$data), "y")), 1))
  }
  variable_names(list(fit$terms[[2]]))
}
