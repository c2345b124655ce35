# What the command writes to standard error, as R's conditions.

fail <- function(cause, hint = NULL, class = NULL) {
  stop(error_of(list(new_fault(cause, hint)), class))
}

fail_usage <- function(cause, hint = NULL) {
  fail(cause, hint, "phcdsl_usage_error")
}

new_fault <- function(cause, hint = NULL, place = NULL, excerpt = NULL) {
  fields <- list(
    cause = cause, hint = hint, file = place$file, line = place$line, column = place$column,
    frame = place$frame, row = place$row
  )
  shown <- c(cause, place$text, excerpt, if (length(hint)) paste("hint:", hint))
  c(fields, text = paste(shown, collapse = "\n"))
}

error_of <- function(faults, class) {
  text <- paste(vapply(faults, `[[`, "", "text"), collapse = "\n\n")
  faults <- lapply(faults, function(fault) fault[names(fault) != "text"])
  structure(
    c(list(message = text, call = NULL), faults[[1]], list(faults = faults)),
    class = c(class, "phcdsl_error", "error", "condition")
  )
}

split_at <- function(lines, heading) {
  unname(split(lines, cumsum(grepl(heading, lines))))
}

# Signals the notes and warnings among `lines`, and gives back the rest.
relay_remarks <- function(lines) {
  rest <- character()
  for (remark in split_at(lines, "^(note|warning|error): ")) {
    text <- in_r_terms(sub("^\\w+: ", "", paste(remark, collapse = "\n")))
    if (startsWith(remark[1], "note: ")) {
      message(structure(
        list(message = paste0(text, "\n"), call = NULL),
        class = c("phcdsl_note", "message", "condition")
      ))
    } else if (startsWith(remark[1], "warning: ")) {
      warn(text)
    } else {
      rest <- c(rest, remark)
    }
  }
  rest
}

warn <- function(text) {
  warning(warningCondition(text, class = "phcdsl_warning"))
}

command_error <- function(lines, status) {
  if (!any(startsWith(lines, "error: "))) {
    cause <- paste(c(sprintf("phcdsl ended with status %d", status), lines), collapse = "\n")
    return(error_of(list(new_fault(cause)), NULL))
  }
  if (status == 2) {
    return(error_of(list(parse_usage(lines)), "phcdsl_usage_error"))
  }
  error_of(lapply(split_at(lines, "^error: "), parse_fault), NULL)
}

parse_usage <- function(lines) {
  lines <- lines[nzchar(lines) & cumsum(grepl("^(Usage:|For more information)", lines)) == 0]
  lines <- gsub("'(--[a-z-]+)( <[^']*>)?'|(--[a-z-]+) <\\S*>", "\\1\\3", lines)
  is_tip <- grepl("^ *tip: ", lines)
  similar <- sub("^ *tip: ", "", grep("tip: .*similar", lines, value = TRUE))
  hint <- c(similar, "phc_help() lists a command's options")[1]
  cause <- sub("^error: ", "", paste(lines[!is_tip], collapse = "\n"))
  new_fault(flags_as_arguments(cause), flags_as_arguments(hint))
}

parse_fault <- function(lines) {
  in_hint <- cumsum(startsWith(lines, "hint: ")) > 0
  in_place <- cumsum(grepl("^ *--> ", lines)) > 0 & !in_hint
  place <- if (any(in_place)) parse_place(lines[in_place][1])
  words <- function(part) {
    text <- trimws(sub("^(error|hint): ", "", paste(lines[part], collapse = "\n")))
    in_r_terms(text, is_of_frame = !is.null(place$frame))
  }
  excerpt <- if (is.null(place$frame)) Filter(nzchar, lines[in_place][-1])
  new_fault(words(!in_hint & !in_place), if (any(in_hint)) words(in_hint), place, excerpt)
}

parse_place <- function(text) {
  parts <- match_groups(text, "^ *--> (.*?)(?::(\\d+))?(?::(\\d+))?$")
  number <- function(part) if (nzchar(part)) as.integer(part)
  line <- number(parts[2])
  frame <- match_groups(parts[1], frame_path())
  if (length(frame) == 0) {
    return(list(text = text, file = parts[1], line = line, column = number(parts[3])))
  }
  row <- if (isTRUE(line > 1)) line - 1L
  text <- paste0(" --> data frame `", frame, "`", if (length(row)) paste(", row", row))
  list(text = text, frame = frame, row = row)
}

match_groups <- function(text, pattern) {
  regmatches(text, regexec(pattern, text, perl = TRUE))[[1]][-1]
}
