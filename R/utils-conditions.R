abort <- function(kind, ...) {
  class <- c(paste0("scrcd_error_", kind), "scrcd_error")
  stop(errorCondition(paste0(...), class = class))
}

warn <- function(kind, ...) {
  class <- c(paste0("scrcd_warning_", kind), "scrcd_warning")
  warning(warningCondition(paste0(...), class = class))
}

inform <- function(kind, ...) {
  class <- c(paste0("scrcd_message", c("_", ""), c(kind, "")), "message")
  text <- paste0(..., "\n")
  message(structure(list(message = text), class = c(class, "condition")))
}

# Evaluates a call into C++, and gives its exceptions the package's classes.
native <- function(expr) {
  withCallingHandlers(
    expr,
    `scrcd::Error` = function(error) {
      text <- conditionMessage(error)
      abort(sub(":.*", "", text), sub("^[^:]*:", "", text))
    },
    `std::bad_alloc` = function(error) {
      abort(
        "memory", "The system refused memory. Set `max_memory` in ",
        "`solver_control()` to what is really free."
      )
    }
  )
}

backticked <- function(names) paste0("`", names, "`", collapse = ", ")

quoted <- function(values) paste0("\"", values, "\"", collapse = ", ")

format_count <- function(count) {
  format(count, big.mark = ",", scientific = FALSE, trim = TRUE)
}

# A few words on a value that an argument should not have had.
describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.matrix(value)) {
    paste("a", nrow(value), "x", ncol(value), mode(value), "matrix")
  } else if (is.object(value) || !is.atomic(value)) {
    paste("an object of class", quoted(class(value)[1]))
  } else if (length(value) != 1) {
    paste("a", mode(value), "vector of length", length(value))
  } else if (is.character(value)) {
    quoted(value)
  } else {
    format(value)
  }
}

first_names <- function(names) {
  toString(c(utils::head(names, 5), if (length(names) > 5) "..."))
}

# Evaluates `expr`. Of our warnings and messages that differ only in their
# numbers, as those of an average's members do, only the first is given.
once_each <- function(expr) {
  seen <- character()
  muffle <- function(restart) {
    function(condition) {
      words <- gsub("\\b[0-9][0-9.,e+-]*", "", conditionMessage(condition))
      if (words %in% seen) invokeRestart(restart)
      seen <<- c(seen, words)
    }
  }
  withCallingHandlers(expr,
    scrcd_warning = muffle("muffleWarning"),
    scrcd_message = muffle("muffleMessage")
  )
}
