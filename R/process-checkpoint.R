# A checkpoint is an RDS file of a list of class "scrcd_checkpoint": the
# problem's `fingerprint`, the iterate `x`, the `history`, what it takes to
# `resume`, and their `checksum`. That of krr_learn() also has what it
# `learned`, and at first has nothing else. The later `members` of an average
# each have a list of the first four.

# Checksums of the numbers among the parts, and the rest as text.
fingerprint <- function(part) {
  if (inherits(part, "dgCMatrix")) part <- list(part@x, part@i, part@p)
  if (is.list(part)) {
    return(paste(vapply(part, fingerprint, ""), collapse = " "))
  }
  if (!is_numeric_like(part)) {
    return(if (is.character(part)) toString(part) else "")
  }
  cpp_checksum(if (is.double(part)) part else as.double(part))
}

refuse_checkpoint <- function(path, ...) {
  abort(
    "checkpoint", "The checkpoint ", quoted(path), " ", ...,
    ". It was left as it is: delete it, or give another path."
  )
}

checksum_of <- function(fields) {
  optional <- Filter(length, fields[c("learned", "resume", "members")])
  fingerprint(c(fields[c("x", "history")], optional))
}

read_checkpoint <- function(path) {
  unreadable <- function(condition) {
    refuse_checkpoint(
      path, "is cut short, damaged or not a checkpoint (",
      conditionMessage(condition), ")"
    )
  }
  stored <- tryCatch(readRDS(path), error = identity, warning = identity)
  if (inherits(stored, "condition")) unreadable(stored)
  if (!inherits(stored, "scrcd_checkpoint")) {
    refuse_checkpoint(path, "holds something that is not a checkpoint")
  }
  tryCatch(
    check_stored(stored, paste("The checkpoint", quoted(path)), function(x) {
      identical(x$checksum, checksum_of(x)) && is.character(x$fingerprint)
    }),
    scrcd_error_damaged = function(error) refuse_checkpoint(path, "is damaged")
  )
}

# NULL if the solve has yet to begin.
resume_checkpoint <- function(checkpoint, whole, expected) {
  path <- checkpoint$path
  member <- checkpoint[["member"]]
  stored <- if (is.null(member)) whole else whole$members[[format(member)]]
  if (is.null(stored) || (length(checkpoint$learned) && !length(stored$x))) {
    return(NULL)
  }
  is_same <- expected == stored$fingerprint[names(expected)]
  if (!all(is_same %in% TRUE)) {
    refuse_checkpoint(
      path, "belongs to another problem: its ",
      names(expected)[!is_same %in% TRUE][1], " differs"
    )
  }
  stored
}

# Writes what a `solve` has into the `whole` that the file held. The rename is
# atomic, so a kill leaves the old file or the new one. Returns why the write
# failed, or NULL.
write_checkpoint <- function(checkpoint, solve, whole = NULL) {
  path <- checkpoint$path
  fields <- list(fingerprint = character(), x = NULL, history = NULL)
  kept <- intersect(c(names(fields), "resume", "members"), names(whole))
  fields[kept] <- whole[kept]
  if (is.null(checkpoint[["member"]])) {
    fields[names(solve)] <- solve
  } else {
    fields$members[[format(checkpoint$member)]] <- solve
  }
  fields$learned <- checkpoint[["learned"]]
  fields$checksum <- checksum_of(fields)
  stored <- new_stored(fields, "scrcd_checkpoint")
  partial <- tempfile(paste0(basename(path), "-"), dirname(path), ".part")
  on.exit(unlink(partial))
  failure <- tryCatch(
    {
      saveRDS(stored, partial, compress = FALSE)
      if (!file.rename(partial, path)) stop("it could not be renamed")
    },
    error = identity,
    warning = identity
  )
  if (!is.null(failure)) conditionMessage(failure)
}

# Appends a run's history to that of the runs before it.
continue_history <- function(earlier, later) {
  for (name in c("iteration", "epoch", "seconds")) {
    later[[name]] <- later[[name]] + max(0, earlier[[name]])
  }
  # Only one of the runs may have measured its errors.
  column <- function(run, name) run[[name]] %||% (NA * run[["epoch"]])
  sapply(union(names(later), names(earlier)), function(name) {
    c(column(earlier, name), column(later, name))
  }, simplify = FALSE)
}

# A `checkpoint` has its `path`, and maybe what was `learned` and the number of
# a `member`. Once it is open,
# `x`, `history` and `resume` are what an earlier run left, if any. `note()`
# takes each row of the new history with its `x` and `resume`, and `flush()`
# writes what is unwritten.
open_checkpoint <- function(checkpoint, identity) {
  if (is.null(checkpoint)) {
    return(list(flush = function() NULL))
  }
  path <- checkpoint$path
  whole <- if (file.exists(path)) read_checkpoint(path)
  expected <- vapply(identity(), fingerprint, "")
  stored <- resume_checkpoint(checkpoint, whole, expected)
  rows <- unwritten <- NULL
  due <- 0
  is_failing <- FALSE
  # A full disk or a lost share must not cost the solve that it was to protect.
  write <- function(outlook) {
    started <- now()
    history <- continue_history(stored$history, rows)
    failure <- write_checkpoint(
      checkpoint, c(unwritten, list(fingerprint = expected, history = history)),
      whole
    )
    due <<- now() + max(1, 20 * (now() - started))
    is_failing <<- !is.null(failure)
    if (!is_failing) {
      unwritten <<- NULL
    } else if (!is.null(outlook)) {
      warn(
        "checkpoint", "The checkpoint ", quoted(path), " cannot be written (",
        failure, "). ", outlook
      )
    }
  }
  flush <- function() {
    if (!is.null(unwritten)) write("It lacks the last iterate.")
  }
  note <- function(record, x, resume) {
    rows <<- if (is.null(rows)) record else Map(c, rows, record)
    unwritten <<- list(x = x, resume = resume)
    if (now() >= due) {
      outlook <- if (!is_failing) "The solver goes on, and will try again."
      write(outlook)
    }
  }
  list(
    x = stored$x, history = stored$history, resume = stored[["resume"]],
    note = note, flush = flush
  )
}
