# R's arguments as the command's flags.

range_options <- c("years", "test_years")

names_of <- function(x) {
  if (is.null(names(x))) character(length(x)) else names(x)
}

# Data frames are written to the folder `frames`.
as_flags <- function(options, frames) {
  if (!all(nzchar(names_of(options)))) {
    fail_usage("an option has no name", "name each, as in coverage = 0.9")
  }
  flags <- Map(as_flag, names(options), options, frames)
  as.character(unlist(flags, use.names = FALSE))
}

as_flag <- function(name, value, frames) {
  if (length(value) == 0 && !is.data.frame(value) || isFALSE(unname(value))) {
    return(character())
  }
  flag <- paste0("--", chartr("_", "-", name))
  if (isTRUE(value) && is.null(names(value))) {
    return(flag)
  }
  values <- if (name %in% range_options) as_range(name, value) else as_values(name, value, frames)
  paste0(flag, "=", values)
}

# One text for each value, with `NAME=` before those that have a name.
as_values <- function(name, value, frames) {
  if (is.data.frame(value)) {
    return(write_frame(value, name, frames))
  }
  one <- function(label, part) {
    texts <- if (is.data.frame(part)) {
      write_frame(part, if (nzchar(label)) label else name, frames)
    } else {
      as_texts(name, part)
    }
    if (nzchar(label)) paste0(label, "=", texts) else texts
  }
  unlist(Map(one, names_of(value), as.list(value)), use.names = FALSE)
}

as_texts <- function(name, value) {
  if (!is.atomic(value) || anyNA(value)) {
    fail_usage(
      sprintf("`%s` must hold numbers or text, and no NA", name),
      "leave it out for its default"
    )
  }
  text <- cell_text(value)
  # No shell stands between R and the command to expand the home folder.
  ifelse(startsWith(text, "~/"), path.expand(text), text)
}

as_range <- function(name, value) {
  is_range <- is.numeric(value) && !anyNA(value) && (length(value) <= 2 || all(diff(value) == 1))
  if (!is_range) {
    fail_usage(
      sprintf("`%s` is not a range of years", name),
      "give the first and the last, as in c(1955, 2017), or all of them, as in 1955:2017"
    )
  }
  paste(cell_text(value[c(1, length(value))]), collapse = "..")
}

as_path <- function(x) {
  if (inherits(x, c("phcdsl_fit", "phcdsl_backtest", "phcdsl_model"))) {
    return(x$path)
  }
  if (!is.character(x) || length(x) != 1 || is.na(x)) {
    fail_usage(
      sprintf("expected a fit, a model or one path, not %s of length %d", class(x)[1], length(x)),
      "phc_sample() and phc_open() give a fit, and phc_model() a model"
    )
  }
  path.expand(x)
}

# One fit or model, a list of them, or a vector of paths.
as_operands <- function(x) {
  if (is.object(x)) list(x) else as.list(x)
}
