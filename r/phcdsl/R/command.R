#' Find the phcdsl command
#'
#' The command is taken from the option `phcdsl.command`, or else from the environment variable
#' `PHCDSL_BIN`, or else from the `PATH`.
#'
#' @return `phc_command()` gives the command's path, or stops and says how to install it.
#'   `phc_available()` gives `TRUE` if the command is found. `phc_version()` gives its version.
#' @examples
#' if (phc_available()) phc_version()
#' @export
phc_command <- function() {
  wanted <- getOption("phcdsl.command", Sys.getenv("PHCDSL_BIN"))
  found <- Sys.which(if (nzchar(wanted)) path.expand(wanted) else "phcdsl")
  if (nzchar(found)) {
    return(unname(found))
  }
  cause <- "the phcdsl command is not on the PATH"
  if (nzchar(wanted)) {
    cause <- paste("there is no phcdsl command at", wanted)
  }
  fail(cause, paste(
    "install phcdsl's wheel with pip, or unpack its binary, or run `cargo install --path .` in",
    "its source; if it is not then on the PATH, name it with",
    "options(phcdsl.command = \"/path/to/phcdsl\") or the environment variable PHCDSL_BIN"
  ))
}

#' @rdname phc_command
#' @export
phc_available <- function() {
  tryCatch(nzchar(phc_command()), phcdsl_error = function(error) FALSE)
}

#' @rdname phc_command
#' @export
phc_version <- function() {
  package_version(sub("^\\S+ ", "", trimws(execute("--version"))))
}

#' Run any of phcdsl's commands
#'
#' `phc_run()` runs a command that prints a table, and is what the other functions are built on.
#' `phc_help()` prints a command's flags, each of which is also [an argument][phcdsl-package].
#'
#' @param command The command's name, such as `"premium"`.
#' @param ... Unnamed paths or fits, which are the command's operands, and named options.
#' @return `phc_run()` gives a data frame, and `phc_help()` its text, invisibly.
#' @examplesIf phc_available()
#' phc_help("predict")
#' phc_run("plans", year = 2026)
#' @export
phc_run <- function(command, ...) {
  given <- list(...)
  is_option <- nzchar(names_of(given))
  run_table(command, given[!is_option], given[is_option])
}

#' @rdname phc_run
#' @export
phc_help <- function(command) {
  text <- execute(c(command, "--help"))
  cat(text)
  invisible(text)
}

# JSON, unlike CSV, tells the key "007" from the number 7.
run_table <- function(command, operands, options) {
  parse_table(run_text(command, operands, c(options, format = "json")))
}

run_text <- function(command, operands, options) {
  frames <- tempfile(frame_folder)
  on.exit(unlink(frames, recursive = TRUE))
  execute(c(command, as_flags(options, frames), "--", vapply(operands, as_path, "")))
}

# Gives what the command printed. Its notes and warnings are signalled as they come.
execute <- function(arguments) {
  output <- tempfile()
  process <- processx::process$new(
    phc_command(), unname(arguments),
    stdout = output, stderr = "|", encoding = "UTF-8", windows_hide_window = TRUE
  )
  on.exit({
    stop_gently(process)
    unlink(output)
  })
  pending <- character()
  while (process$is_incomplete_error()) {
    if (process$poll_io(200)[["error"]] == "timeout") {
      pending <- relay_remarks(pending)
    }
    pending <- c(pending, process$read_error_lines())
  }
  process$wait()
  faults <- relay_remarks(pending)
  if (process$get_exit_status() != 0) {
    stop(command_error(faults, process$get_exit_status()))
  }
  text <- rawToChar(readBin(output, "raw", file.size(output)))
  Encoding(text) <- "UTF-8"
  text
}

# An interrupt lets the chains save their state, which a kill would not.
stop_gently <- function(process) {
  if (process$is_alive()) {
    process$interrupt()
    process$wait(30000)
    process$kill()
  }
}
