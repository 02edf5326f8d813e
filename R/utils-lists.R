# Small helpers for lists.

`%||%` <- function(value, default) if (is.null(value)) default else value

field_of <- function(items, name) {
  vapply(items, `[[`, double(1), name, USE.NAMES = FALSE)
}

# From lists of the same matrices, one list of those side by side.
side_by_side <- function(lists) do.call(Map, c(list(cbind), lists))
