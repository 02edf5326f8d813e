# Rows that repeat in groups, such as the visits of one subject, share the
# values of some features. A kernel can use those to recognise the group, which
# serves more rows of that group, but not a new one.

note_hidden_groups <- function(fit, control) {
  posterior <- fit_posterior(fit)
  has_groups <- is_reml_fit(fit) | has_shared_noise(fit$kernel)
  if (!is_least_squares(posterior$response) || has_groups ||
    is_out_of_time(control)) {
    return()
  }
  layout <- feature_layout(fit$blueprint)
  for (column in grouping_columns(posterior$x, layout)) {
    ratio <- new_group_ratio(posterior, posterior$x[, column], control)
    if (isTRUE(ratio > 1.5)) {
      return(inform(
        "groups", "Rows repeat in groups that share a value of ",
        backticked(layout$term[column]), ". A new group would be predicted ",
        "with ", format(ratio, digits = 2), " times the error that the ",
        "intervals assume. If you want to predict new groups, name them, as ",
        "in `y ~ x + (1 | id)`."
      ))
    }
  }
}

# Up to three numbers with ten or more values that repeat, the finest first.
grouping_columns <- function(x, layout) {
  columns <- utils::head(which(!layout$role %in% level_roles), 200)
  counts <- vapply(columns, function(k) length(unique(x[, k])), double(1))
  is_grouping <- counts >= pmax(10, nrow(x) / 100) & counts <= nrow(x) / 2 &
    !duplicated(counts)
  utils::head(columns[is_grouping][order(-counts[is_grouping])], 3)
}

# The error without a row's whole group, over that without the row alone; NULL
# unless it is clearly larger, and not negligible. Of many groups, it takes
# those of neighbouring `values`.
new_group_ratio <- function(posterior, values, control) {
  rows <- utils::head(order(values), most_likelihood_rows)
  obs <- subset_rows(posterior, rows)
  copies <- copy_labels(obs, obs$kernel)
  obs <- with_basis(without_copies(obs, copies))
  obs$y <- least_squares_start(obs, obs$Q)$y
  obs$y <- scale_columns(obs$y, 1 / column_sizes(obs$y))
  solver <- held_out_solver(obs, obs$kernel, obs$Q, obs$w, Inf, control)
  own <- seq_len(ncol(obs$y))
  solved <- solver$solve(cbind(obs$y, diag(length(obs$w))), obs$w, obs$lambda)
  if (anyNA(solved$alpha) || any(solved$is_lone)) {
    return(NULL)
  }
  groups <- split(seq_along(obs$w), values[rows][!duplicated(copies)])
  share <- error_shares(obs$w)
  losses <- vapply(groups, function(rows) {
    alpha <- solved$alpha[rows, own, drop = FALSE]
    P <- solved$alpha[rows, ncol(obs$y) + rows, drop = FALSE]
    residuals <- list(small_inverse(P) %*% alpha, alpha / diag(P))
    vapply(residuals, function(r) sum(share[rows] * r^2), double(1))
  }, double(2))
  is_clear <- is_clearly_worse(
    losses[1, ], 1.5 * losses[2, ], rep(1 / length(groups), length(groups))
  )
  if (is_clear && sum(losses[1, ]) > 0.05 * sum(share * obs$y^2)) {
    sqrt(sum(losses[1, ]) / sum(losses[2, ]))
  }
}
