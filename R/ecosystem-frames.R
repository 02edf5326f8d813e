# Some packages keep an argument from the methods that they call. This is the
# frame of the latest running call of their function `fun`, or NULL.
running_frame <- function(fun) {
  is_own <- function(k) identical(sys.function(k), fun)
  latest <- Find(is_own, seq_len(sys.nframe()), right = TRUE)
  if (!is.null(latest)) sys.frame(latest)
}
