skip_on_cran()
for (package in c("sf", "generics", "survival")) {
  skip_if_not_installed(package)
}

# The pairs that make no model, each with a part of its error.
no_model <- c(
  "classes, responses" = "must be numeric", "classes, poisson" = "numeric",
  "responses, poisson" = "one column", "responses, binomial" = "two columns",
  "precomputed, cluster" = "cluster", "precomputed, formula" = "matrix as `x`",
  "precomputed, bar" = "matrix as `x`", "precomputed, sum" = "combined",
  "precomputed, season" = "combined", "precomputed, nearest" = "precomputed",
  "checkpoint, nearest" = "checkpoint", "x0, nearest" = "x0"
)
set.seed(1)
frame <- model_frame(48)
base <- list(
  frame = frame, x = frame[c("a", "b")], y = frame$y,
  workers = local_cluster("psock", 1)
)

runs <- expand.grid(
  verb = c("krr_fit", "krr_tune", "krr_learn"),
  pair = utils::combn(names(pair_options), 2, simplify = FALSE),
  stringsAsFactors = FALSE
)

# These have a response of their own.
is_clash <- vapply(runs$pair, function(pair) {
  pair[2] %in% c("censored", "ordinal", "gaps", "correlated")
}, NA)
runs <- runs[!is_clash, ]

can_tune <- vapply(runs$pair, function(pair) {
  !any(c("nearest", "correlated") %in% pair)
}, NA)
runs <- runs[runs$verb != "krr_tune" | can_tune, ]

for (k in seq_len(nrow(runs))) {
  verb <- runs$verb[k]
  pair <- runs$pair[[k]]
  # Anew for each verb, which needs a checkpoint of its own.
  case <- with_pair(base, pair)
  test_that(paste(verb, "works or refuses with", toString(pair)), {
    found <- own_error_or_value(fit_case(get(verb), case))
    if (toString(pair) %in% names(no_model)) {
      expect_match(conditionMessage(found), no_model[[toString(pair)]])
      return()
    }
    if (inherits(found, "error")) stop(found)
    fit <- found$fit
    values <- use_every_method(fit, case)
    is_refused <- vapply(values, inherits, NA, "error")
    expected <- expected_refusals(pair, verb)
    expect_setequal(names(values)[is_refused], as.character(names(expected)))
    for (name in intersect(names(expected), names(values)[is_refused])) {
      expect_match(conditionMessage(values[[name]]), expected[[name]])
    }
    if (isTRUE(case$is_cut_short)) {
      expect_false(fit$solution$converged)
      return()
    }
    expect_false(any(is.infinite(unlist(values[!is_refused]))))
    x <- if (!is.matrix(case$x)) model.matrix(fit)
    entries <- function(kernel, x) {
      if (is.matrix(case$x)) case$x else plain_kernel(kernel, x)
    }
    dense <- Map(function(own, columns) {
      over_members(own, function(member) {
        if (is_correlated(fit)) {
          return(dense_correlated_case(case, member, x, entries))
        }
        if (has_subfits(fit)) case <- case_of_responses(case, columns)
        is_latent <- any(c("censored", "ordinal") %in% pair)
        K <- entries(member$kernel, x)
        (if (is_latent) dense_latent_case else dense_case)(case, member, K)
      })
    }, subfits_of(fit), subfit_columns(fit))
    expect_close(c(values$link), unname(unlist(dense)), 1e-3)
    # The terms have no noise, with which a gap may be filled.
    known <- if (is_correlated(fit)) !is.na(fit$y) else TRUE
    sums <- added_terms(values$terms$fit, case)
    expect_close(sums[known], values$link[known], 1e-5)
    if (!is.null(found$earlier)) {
      expect_identical(fit$kernel, found$earlier$kernel)
      expect_identical(fit$lambda, found$earlier$lambda)
    }
  })
}
