# What a posterior has built, kept for later calls in this R process. A fit only
# has a `token`, so that nothing is saved with it. A posterior's `slot` tells
# apart the stores of one token, as of an average's members. A store has
#   key        the posterior that the rest is for; copies of a fit share a token
#   system     its operator and inverse, in C++
#   estimates  see kept_estimate()
#   bytes      that it held when it was last used
# Nothing in a store may refer to the token, or it would never be collected. The
# token's finalizer can empty an idle store between any two steps of other code.

# By the address of their tokens, and their slots.
stores <- new.env()

# The stores of this many fits are kept, within this share of the memory.
most_stores <- 4
store_share <- 0.25

# A fit keeps the inverse of its own solve up to this size.
most_bytes_after_fit <- 2^28

new_token <- function() cpp_new_token()

store_key <- function(posterior, control) {
  c(
    posterior[c("x", "kernel", "lambda", "working_weights")],
    runtime(control)["simd"]
  )
}

# `use(store)`. Without a token, the store lasts for this call.
with_store <- function(posterior, control, use, most = Inf) {
  token <- posterior[["token"]]
  store <- if (is.null(token)) new.env() else store_of(posterior)
  key <- store_key(posterior, control)
  if (!identical(store$key, key)) {
    empty_store(store)
    store$key <- key
  }
  store$users <- (store$users %||% 0) + 1
  on.exit({
    store$users <- store$users - 1
    store$last_use <- now()
    store$bytes <- store_bytes(store)
    if (is.null(token) || store$bytes > most) empty_store(store)
    trim_stores(control)
  })
  use(store)
}

store_name <- function(posterior) {
  paste(c(token_address(posterior$token), posterior[["slot"]]), collapse = " ")
}

store_of <- function(posterior) {
  token <- posterior$token
  address <- store_name(posterior)
  if (is.null(stores[[address]])) {
    stores[[address]] <- new.env(parent = emptyenv())
    # The store of a fit that was read from a file stays until it is trimmed.
    owner <- cpp_token_owner(token)
    if (typeof(owner) == "externalptr") reg.finalizer(owner, forget_token)
  }
  stores[[address]]
}

token_address <- function(token) cpp_address(cpp_token_owner(token))

store_owners <- function(names) sub(" .*", "", names)

forget_token <- function(token) {
  names <- names(stores)
  lapply(names[store_owners(names) == token_address(token)], forget_store)
}

# At once, since R's collector does not know how much a system holds.
empty_store <- function(store) {
  system <- store$system
  if (!is.null(system)) cpp_release_system(system)
  store$key <- store$system <- store$estimates <- NULL
}

store_bytes <- function(store) {
  own <- sum(vapply(store$estimates, function(estimate) {
    (if (is.list(estimate)) estimate[["bytes"]]) %||%
      as.double(utils::object.size(estimate))
  }, double(1)))
  if (is.null(store$system)) {
    return(own)
  }
  own + store$operator_bytes + cpp_kept_bytes(store$system)
}

# Those that were used last stay.
trim_stores <- function(control) {
  idle <- Filter(function(store) {
    !is.null(store$key) && store$users == 0
  }, as.list(stores))
  idle <- idle[order(-field_of(idle, "last_use"))]
  sizes <- field_of(idle, "bytes")
  room <- control$max_memory %||% if (sum(sizes) <= small_job_bytes) {
    small_job_bytes
  } else {
    store_share * (free_memory_for(sum(sizes)) + sum(sizes))
  }
  owners <- store_owners(names(idle))
  for (k in seq_along(idle)) {
    if (match(owners[k], unique(owners)) > most_stores || sizes[k] > room) {
      forget_store(names(idle)[k])
    } else {
      room <- room - sizes[k]
    }
  }
}

forget_store <- function(address) {
  store <- stores[[address]]
  if (!is.null(store)) {
    empty_store(store)
    suppressWarnings(rm(list = address, envir = stores))
  }
}

# The store's system, for the operator `A`. One that is new goes on from that of
# an `earlier` posterior, whose operator is the first rows of this one.
kept_system <- function(store, A, control, earlier = NULL) {
  if (is.null(store$system)) {
    before <- if (!is.null(earlier)) stores[[store_name(earlier)]]
    is_current <- !is.null(before) &&
      identical(before$key, store_key(earlier, control))
    store$operator_bytes <- operator_bytes(A)
    store$system <- native(
      cpp_kept_system(A, if (is_current) before$system, runtime(control))
    )
  }
  store$system
}

# `build()`, or what an earlier call built under this name. It may state its
# `bytes`.
kept_estimate <- function(posterior, name, control, build) {
  # A limit may make it worse than it need be.
  name <- paste0(name, control$max_memory)
  with_store(posterior, control, function(store) {
    found <- store$estimates[[name]]
    if (is.null(found)) {
      found <- build()
      if (!is_out_of_time(control)) store$estimates[[name]] <- found
    }
    found
  })
}
