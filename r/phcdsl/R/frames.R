# Data frames to the command, and its tables back.

# A run remembers its data's file, so messages about a frame are known by this in any session.
frame_folder <- "phcdsl-frame-"

write_frame <- function(frame, name, folder) {
  is_flat <- vapply(frame, function(column) !is.list(column) && NCOL(column) == 1, TRUE)
  # A column of lists, such as the geometry of an sf table, is nothing that a model can declare.
  frame <- as.list(frame)[is_flat]
  if (length(frame) == 0) {
    fail_usage(sprintf("the data frame `%s` has no columns of numbers or text", name))
  }
  header <- paste(quoted(names(frame)), collapse = ",")
  rows <- do.call(paste, c(unname(lapply(frame, csv_cells)), sep = ","))
  dir.create(folder, showWarnings = FALSE)
  path <- file.path(folder, paste0(gsub("[^A-Za-z0-9_]", "_", name), ".csv"))
  writeLines(c(header, rows), path, useBytes = TRUE)
  path
}

csv_cells <- function(column) {
  cells <- cell_text(column)
  if (!is.numeric(column)) {
    cells <- quoted(cells)
  }
  replace(cells, is.na(column), "")
}

# Each row stays on one line, so that a line's number gives the row's.
quoted <- function(text) {
  sprintf("\"%s\"", gsub("[\r\n]+", " ", gsub("\"", "\"\"", enc2utf8(text), fixed = TRUE)))
}

# A factor gives its labels. A number gives digits that read back as itself, and never the 1e+05
# of as.character(), which is no county's code.
cell_text <- function(values) {
  if (!is.numeric(values) || inherits(values, "integer64")) {
    return(as.character(values))
  }
  values <- as.double(values)
  text <- sprintf("%.15g", values)
  long <- which(is.finite(values))
  long <- long[as.double(text[long]) != values[long]]
  replace(text, long, sprintf("%.17g", values[long]))
}

# jsonlite's own simplifying would turn the text "NA" or "Inf" into a number.
parse_table <- function(json) {
  # A shard of a backtest prints no table.
  rows <- if (nzchar(json)) jsonlite::parse_json(json)
  if (length(rows) == 0) {
    return(data.frame())
  }
  column <- function(at) {
    cells <- lapply(rows, `[[`, at)
    cells[lengths(cells) == 0] <- NA
    cells <- unlist(cells)
    if (all(is.na(cells))) as.double(cells) else cells
  }
  list2DF(stats::setNames(lapply(seq_along(rows[[1]]), column), names(rows[[1]])))
}

# A table that the command saved. The columns in `keys` stay text, even if they look like numbers.
read_table <- function(path, keys) {
  table <- utils::read.csv(
    path,
    colClasses = "character", na.strings = "", check.names = FALSE, encoding = "UTF-8"
  )
  is_key <- names(table) %in% keys
  table[!is_key] <- lapply(table[!is_key], utils::type.convert, as.is = TRUE)
  # The command puts an apostrophe before text that a spreadsheet would take for a formula.
  table[is_key] <- lapply(table[is_key], function(text) sub("^'(?=[-=+@])", "", text, perl = TRUE))
  table
}
