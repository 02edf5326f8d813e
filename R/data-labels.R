# The levels among some labels, and those that were probably meant to be the
# same.

# Equal for labels that differ only in blanks, letter case or Unicode form. The
# last needs the package utf8.
label_keys <- function(labels) {
  keys <- enc2utf8(as.character(labels))
  is_text <- !is.na(keys) & validUTF8(keys)
  text <- keys[is_text]
  is_ascii <- !any(grepl("[^ -~]", text, useBytes = TRUE))
  if (!is_ascii && requireNamespace("utf8", quietly = TRUE)) {
    text <- utf8::utf8_normalize(text,
      map_case = TRUE, map_compat = TRUE, remove_ignorable = TRUE
    )
  }
  blanks <- "[\\h\\v\u200b\ufeff]"
  keys[is_text] <- tolower(gsub(blanks, "", text, perl = TRUE))
  keys
}

# With escapes for what the eye cannot tell apart.
show_labels <- function(labels) {
  shown <- encodeString(labels, quote = "\"")
  is_subtle <- validUTF8(shown) & grepl(
    "[\\p{M}\\p{Cf}\u00a0\u2000-\u200a\u202f]",
    iconv(enc2utf8(shown), "UTF-8", "UTF-8", sub = "?"),
    perl = TRUE
  )
  shown[is_subtle] <- iconv(shown[is_subtle], "UTF-8", "ASCII", sub = "Unicode")
  shown
}

warn_of_similar_labels <- function(labels, name) {
  keys <- label_keys(labels)
  shared <- unique(keys[duplicated(keys)])
  if (!length(shared)) {
    return(invisible())
  }
  groups <- vapply(utils::head(shared, 5), function(key) {
    paste(show_labels(labels[keys %in% key]), collapse = " and ")
  }, "")
  warn(
    "labels", "Column ", backticked(name), " has labels that differ only in ",
    "blanks, letter case or Unicode form: ", paste(groups, collapse = "; "),
    if (length(shared) > 5) "; and more", ". They are taken as different."
  )
}

# A sentence for an error's end, or NULL if none of `expected` is near.
near_match_hint <- function(labels, expected, owner) {
  place <- match(label_keys(labels), label_keys(expected))
  first <- which(!is.na(place))[1]
  if (!is.na(first)) {
    paste0(
      " ", owner, " ", show_labels(expected[place[first]]), ", which differs ",
      "from ", show_labels(labels[first]),
      " only in blanks, letter case or Unicode form."
    )
  }
}

levels_present <- function(values) {
  if (is.factor(values)) {
    return(levels(droplevels(values)))
  }
  # By bytes, so that neither the locale nor a stray encoding matters.
  present <- unique(values[!is.na(values)])
  bytes <- present
  Encoding(bytes) <- "bytes"
  present[order(bytes, method = "radix")]
}

# The levels present, in the order of factor(), for where the order has a
# meaning: the class that is modelled, or a reference level.
factor_levels <- function(values) {
  present <- levels_present(values)
  is_sortable <- is.character(values) && all(validEnc(present)) &&
    !any(Encoding(present) == "bytes")
  if (is_sortable) sort(present) else present
}
