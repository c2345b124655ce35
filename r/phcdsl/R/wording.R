# The command's messages name flags, files and lines. R's name arguments, data frames and rows.

in_r_terms <- function(text, is_of_frame = FALSE) {
  if (is_of_frame || grepl(frame_path(), text, perl = TRUE)) {
    text <- lines_as_rows(gsub(frame_path(), "data frame `\\1`", text, perl = TRUE))
  }
  flags_as_arguments(text)
}

# R's temporary folder may have spaces in its name, and so is spelt out.
frame_path <- function() {
  paste0("(?:\\Q", tempdir(), "\\E[/\\\\]|[^\\s`(]*)", frame_folder, "\\w+[/\\\\](\\w+)\\.csv")
}

replace_matches <- function(text, pattern, replacement) {
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- list(vapply(regmatches(text, found)[[1]], replacement, ""))
  text
}

# The header is line 1. In "lines 8, 9 and 28 more", the last number is a count.
lines_as_rows <- function(text) {
  replace_matches(text, "\\blines? \\d+((, | and | to )\\d++(?! more))*", function(lines) {
    replace_matches(sub("line", "row", lines), "\\d+", function(line) {
      as.character(as.integer(line) - 1L)
    })
  })
}

# A flag's value is told from the next word of the sentence by its form: it is quoted, or a pair,
# a number or in capitals, or it follows a flag whose values are words.
flag_pattern <- paste0(
  "(?<![\\w-])--([a-z][a-z-]*[a-z])",
  "(?: ('[^']*=[^']*'|[^\\s=`]+=[^\\s,;`]*[^\\s,;.`]|-?\\d+(?:\\.\\.?\\d+)?\\b",
  "|[A-Z][A-Z,]*[A-Z]\\b",
  "|(?:(?<=--sampler )|(?<=--backend )|(?<=--gp )|(?<=--baseline )|(?<=--baselines ))",
  "[a-z][a-z-]*))?"
)

verb_pattern <- "\\bphcdsl (backtest|check|correlation|plans|premium|report|sample|summary)\\b"

flags_as_arguments <- function(text) {
  mention <- paste0(flag_pattern, "|", verb_pattern)
  replace_matches(text, paste0("`[^`]*`|", mention), function(found) {
    if (startsWith(found, "`")) {
      return(replace_matches(found, mention, as_r_code))
    }
    sprintf("`%s`", as_r_code(found))
  })
}

as_r_code <- function(mention) {
  if (!startsWith(mention, "--")) {
    return(sub(verb_pattern, "phc_\\1()", mention))
  }
  parts <- match_groups(mention, flag_pattern)
  name <- chartr("-", "_", parts[1])
  value <- gsub("^'|'$", "", parts[2])
  if (nzchar(value)) paste(name, "=", as_r_value(value)) else name
}

as_r_value <- function(value) {
  pair <- match_groups(value, "^([^=]*)=(.*)$")
  if (length(pair)) {
    return(sprintf("c(\"%s\" = %s)", pair[1], as_r_value(pair[2])))
  }
  if (grepl("^-?\\d+(\\.\\.?\\d+)?$", value)) {
    return(sub("..", ":", value, fixed = TRUE))
  }
  encodeString(value, quote = "\"")
}
