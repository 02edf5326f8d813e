# The methods of a response, with their meanings and their defaults.

# Each kind also has these, as the Gaussian one shows:
#   read, types, inverse_link, deviances, null_weights, residuals
#   solve, trial, path, working  to fit, hold out, tune and learn
#   distribution(posterior, at)  `quantile(p)` and `cdf(q)` of a new response,
#                                from its `scores`, their `sd` and its `weights`
#   observe(posterior, at, errors)  a draw of one, its scores moved by `errors`
#   log_likelihood, quality      for logLik() and summary()
any_response_methods <- list(
  targets = as.matrix, dispersion = function(response) NA,
  # Does the likelihood tie a row's scores together? See posterior-classes.R.
  is_coupled = FALSE, slope = family_slope,
  # Is a response the mean of as many independent events as its weight says?
  has_trials = FALSE,
  # Are its classes in order? Do deviances compare across its parameters?
  has_order = FALSE, deviances_compare = FALSE,
  # What the scores leave of the responses of some observations.
  errors = function(obs, scores) obs$y - inverse_link(obs$response, scores),
  # What a solve has `found`, with the doubt about the family's parameters.
  with_errors = function(found, obs, lambda) found,
  # (obs, scores, sd): for a kind that has its own held_out_quality().
  held_out_quality = NA,
  offset = function(response, offset) check_one_offset(offset),
  held_out_solver = held_out_solver,
  units = function(response) list(eta = 1, weight = 1),
  row_weights = function(fit) all_weights(fit),
  raw = function(response, scores) drop_single(scores, response$labels),
  calibrate = function(obs, held_out) NULL,
  details = function(response) NULL, misfit = function(fit, control) NULL,
  task = function(response, count) {
    paste0("regression", if (count > 1) paste(" of", count, "responses"))
  }
)
