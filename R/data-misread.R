# Text that should have been numbers or dates.

# Such as "18-24", "65+", "<1" and "(0,1]", which are categories.
looks_like_range <- function(text) {
  bound <- "([<>]|\u2264|\u2265).*[0-9].*"
  pattern <- paste0(
    "^([0-9]{1,3} ?- ?[0-9]{1,3}|[0-9]+[+]|", bound, "|[[(].*,.*[])])$"
  )
  grepl(pattern, text, perl = TRUE, useBytes = TRUE)
}

# Numbers, amounts, dates and times, however they are punctuated.
looks_like_number <- function(text) {
  has <- function(pattern) grepl(pattern, text, perl = TRUE, useBytes = TRUE)
  months <- "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
  words <- paste0("(?i:(", months, ")[a-z]*|[ap]m|utc|usd|eur|gbp|z)")
  other <- paste0("([^A-Za-z]|(?<=[0-9])[eET](?=[-+0-9])|", words, ")")
  has("[0-9]") & has(paste0("^", other, "*+$")) & !looks_like_range(text)
}

# A factor may come from a file too. It is deliberate if it has few labels, or
# clean numbers, or classes of clean numbers with a range among them.
is_deliberate_factor <- function(labels, rows) {
  is_clean <- labels == explicit_na |
    grepl("^-?[0-9.]+(e[-+][0-9]+)?$", labels, useBytes = TRUE)
  length(labels) <= 10 || all(is_clean) ||
    (length(labels) <= max(25, rows / 2) && any(looks_like_range(labels)) &&
      all(is_clean | !looks_like_number(labels)))
}

# Text that should have been numbers would turn into a dummy for each value.
check_not_misread <- function(values, name) {
  text <- as.character(values)
  text <- text[!is.na(text) & nzchar(text)]
  distinct <- unique(text)
  suits_factor <- is_deliberate_factor(distinct, length(text))
  if (is.ordered(values) || (is.factor(values) && suits_factor)) {
    return(invisible())
  }
  if (isTRUE(mean(looks_like_number(distinct)) >= 0.5)) {
    abort_misread(distinct, name, suits_factor)
  }
  if (is.character(values) && length(distinct) > max(10, length(text) / 2)) {
    abort(
      "column", "Column ", backticked(name), " is text with ",
      length(distinct), " different values in ", length(text), " rows. Leave ",
      "it out, or take the numbers or dates out of it. If they are labels, ",
      "use `factor()`."
    )
  }
}

# as.numeric() alone would give a factor's codes, and NA for "1,5".
abort_misread <- function(labels, name, suits_factor) {
  is_plain <- grepl("^ *-?[0-9]*[.]?[0-9]+ *$", labels, useBytes = TRUE)
  abort(
    "column", "Column ", backticked(name), " holds numbers or dates that ",
    "were read as text, such as ",
    encodeString(c(labels[!is_plain], labels)[1], quote = "\""),
    ". For numbers, see `dec` and `na.strings` in `read.csv()`, or use ",
    "`as.numeric(as.character(x))` once `gsub()` has left plain numbers. For ",
    "dates, use `as.Date()` with their `format`. If they are labels, use ",
    if (suits_factor) "`factor(x)`." else "`factor(paste(\"level\", x))`."
  )
}
