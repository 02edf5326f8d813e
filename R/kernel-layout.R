# What a kernel is told of its features; see feature_layout().

# The same for a matrix that is used as it is.
plain_layout <- function(x, units = vector("list", ncol(x))) {
  labels <- if (has_usable_names(colnames(x))) colnames(x)
  list(
    term = labels %||% paste0("x", seq_len(ncol(x))), units = units,
    role = rep("number", ncol(x)), centre = double(ncol(x)),
    scale = rep(1, ncol(x)), zone = rep(NA_character_, ncol(x)),
    is_main = rep(TRUE, ncol(x))
  )
}

# Of some features. That of a problem also has the `counts` and the `variables`
# of its rows.
layout_of <- function(layout, columns) {
  by_feature <- setdiff(names(layout), c("counts", "variables"))
  replace(layout, by_feature, lapply(layout[by_feature], `[`, columns))
}
