# Small helpers for lists.

`%||%` <- function(value, default) if (is.null(value)) default else value

field_of <- function(items, name) {
  vapply(items, `[[`, double(1), name, USE.NAMES = FALSE)
}
