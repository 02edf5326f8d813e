# Every result that users may store carries this. To change what a stored object
# holds, raise it, migrate older objects in check_stored(), and add a fixture.
format_version <- 4L

new_stored <- function(fields, class) {
  structure(c(fields, list(format_version = format_version)), class = class)
}

# Refuses an object from a later release, and one for which `is_whole()` fails.
# An earlier one is first brought up to date, so that no other code meets it.
check_stored <- function(object, what, is_whole, migrate = identity) {
  version <- if (is.list(object)) object[["format_version"]]
  if (is_number(version) && version > format_version) {
    abort(
      "version", what, " has format version ", version, ", but this release ",
      "of scrcd reads versions up to ", format_version, ". Update scrcd."
    )
  }
  current <- function() {
    if (version < format_version) object <- migrate(object)
    if (isTRUE(is_whole(object))) object
  }
  found <- if (is_number(version) && version >= 1) {
    tryCatch(current(), error = function(error) NULL)
  }
  found %||%
    abort("damaged", what, " is damaged: a part is missing or was changed.")
}

is_finite_doubles <- function(values) {
  is.double(values) && cpp_first_non_finite(values) == 0
}
