# Proposals for the distance between rows: a bandwidth for each feature, a
# transform of each, and a mixing of them.

diagonal_proposal_methods <- list(
  applies = function(best, search) {
    asked <- search$settings$metric
    asked != "isotropic" &&
      (asked != "auto" || max(first_features(best)$groups) > 1)
  },
  margin = function(best, search) {
    if (search$settings$metric == "auto") richer_margin else -Inf
  },
  propose = function(best, search) {
    diagonal <- attempt(best, search, metric = "diagonal")
    search$base <- if (search$settings$metric == "auto") {
      winner(diagonal, best, richer_margin)
    }
    diagonal
  }
)

transform_proposal_methods <- list(
  applies = function(best, search) {
    search$settings$transform == "auto" && !is.null(first_features(best)$warp)
  },
  propose = function(best, search) {
    base <- search$base %||% best
    transformed <- attempt(base, search, transform = "learned")
    search$base <- winner(base, transformed, richer_margin)
    transformed
  }
)

full_proposal_methods <- list(
  applies = function(best, search) {
    features <- first_features(best)
    is_plural <- length(features$groups) - length(features$matched) > 1
    asked <- search$settings$metric
    asked == "full" || (asked == "auto" && is_plural)
  },
  margin = diagonal_proposal_methods$margin,
  propose = function(best, search) {
    attempt(search$base %||% best, search, metric = "full")
  }
)
