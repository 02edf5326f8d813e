# A formula or a function holds the frame it was made in, and saveRDS() writes
# all of that frame. These copies hold only what their code names.

# Code that calls these may change a variable, or reach one without naming it.
opaque_names <- c(
  "<<-", "get", "get0", "mget", "exists", "assign", "eval", "evalq",
  "environment", "parent.env", "UseMethod"
)

# The global environment and namespaces are saved by name.
is_local_frame <- function(env) {
  is.environment(env) && !identical(env, emptyenv()) &&
    !identical(env, topenv(env, NULL))
}

# The names in some code, and its strings, which do.call() may take for names.
code_names <- function(code) {
  if (is.character(code)) {
    return(code)
  }
  if (is.call(code) || is.pairlist(code) || is.list(code)) {
    pieces <- as.list(code)
    is_name <- vapply(pieces, is.name, NA)
    return(c(as.character(lapply(pieces[is_name], as.character)),
      unlist(lapply(pieces[!is_name], code_names), use.names = FALSE)
    ))
  }
  if (is.name(code)) as.character(code)
}

# `columns` are found in the data first, so only a function of such a name is
# needed. `copies` holds the copy of each frame met so far, which ends the
# recursion of functions that call each other.
slim_environment <- function(env, names, columns = character(),
                             copies = utils::hashtab("address")) {
  if (!is_local_frame(env) || any(opaque_names %in% setdiff(names, columns))) {
    return(env)
  }
  parent <- slim_environment(parent.env(env), character(), columns, copies)
  if (is.null(copies[[env]])) copies[[env]] <- new.env(parent = parent)
  copy <- copies[[env]]
  own <- intersect(names, names(env))
  for (name in own) copy_variable(name, env, copy, name %in% columns, copies)
  hidden <- Filter(function(name) is.function(copy[[name]]), own)
  slim_environment(
    parent.env(env), setdiff(names, hidden), c(columns, own), copies
  )
  copy
}

# NULL if the `code` needs only base R and the `columns`, so that a fit need
# hold no environment.
needed_environment <- function(env, code, columns) {
  names <- setdiff(unlist(lapply(code, all.names)), columns)
  is_base <- vapply(names, function(name) {
    own <- get0(name, baseenv())
    !is.null(own) && identical(get0(name, env %||% baseenv()), own)
  }, NA)
  if (!all(is_base) || any(opaque_names %in% names)) env
}

copy_variable <- function(name, env, copy, only_function, copies) {
  if (exists(name, copy, inherits = FALSE)) {
    return()
  }
  # An argument may be missing.
  found <- tryCatch(list(get(name, env)), error = function(error) NULL)
  if (length(found) && (is.function(found[[1]]) || !only_function)) {
    assign(name, found[[1]], copy)
    assign(name, slim_function(found[[1]], copies), copy)
  }
}

slim_function <- function(fun, copies = utils::hashtab("address")) {
  if (typeof(fun) == "closure" && !isS4(fun)) {
    arguments <- setdiff(names(formals(fun)), "...")
    names <- unique(code_names(list(formals(fun), body(fun))))
    environment(fun) <- slim_environment(
      environment(fun), names, arguments, copies
    )
  }
  fun
}

# do.call() and update() put the values themselves in a call. The environment of
# the fit's `terms` is slim already.
slim_call <- function(call, terms) {
  arguments <- as.list(call)
  for (k in which(vapply(arguments, inherits, NA, "formula"))) {
    environment(call[[k]]) <- if (names(call)[k] == "formula") {
      environment(terms)
    } else {
      slim_environment(environment(call[[k]]), all.names(call[[k]]))
    }
  }
  holders <- c("scrcd_kernel", "scrcd_control")
  for (k in which(vapply(arguments, inherits, NA, holders))) {
    call[[k]][] <- lapply(call[[k]], slim_function)
  }
  for (k in which(vapply(arguments, is.function, NA))) {
    call[[k]] <- slim_function(call[[k]])
  }
  call
}

# These are evaluated in the data, and then where the formula was written.
row_arguments <- c("subset", "weights", "offset")

local_names <- function(env) {
  if (is_local_frame(env)) c(names(env), local_names(parent.env(env)))
}

# A slim formula that also finds those of `names` that `caller` defines.
widen_formula <- function(formula, names, caller) {
  visible <- local_names(environment(formula))
  added <- new.env(parent = environment(formula))
  for (name in setdiff(intersect(names, local_names(caller)), visible)) {
    copy_variable(name, caller, added, FALSE, utils::hashtab("address"))
  }
  if (length(added)) environment(formula) <- added
  formula
}
