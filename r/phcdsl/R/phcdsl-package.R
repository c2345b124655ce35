#' Bayesian spatial models of crop yields, and insurance premiums
#'
#' Each function runs the `phcdsl` command of the same name, so [phc_premium()] is
#' `phcdsl premium`, and gives its table as a data frame with the same columns. Start with
#' [phc_model()], or read `vignette("phcdsl")`.
#'
#' @section Options:
#' Every flag of a command is an argument, with `_` for `-`. [phc_help()] lists them.
#'
#' | On the command line | In R |
#' | --- | --- |
#' | `--target-accept 0.9` | `target_accept = 0.9` |
#' | `--all-sites` | `all_sites = TRUE` |
#' | `--coverage 0.7,0.9` | `coverage = c(0.7, 0.9)` |
#' | `--years 1955..2017` | `years = c(1955, 2017)` or `years = 1955:2017` |
#' | `--where crop=corn` | `where = c(crop = "corn")` |
#' | `--portfolio acres.csv` | `portfolio = "acres.csv"`, or a data frame |
#'
#' @section Conditions:
#' Notes are messages of class `phcdsl_note`, and warnings have the class `phcdsl_warning`.
#' Errors have the class `phcdsl_error`, and also `phcdsl_usage_error` if an argument is at fault.
#' An error has these fields, each of which is `NULL` where it does not apply.
#'
#' * `cause`: what is wrong, without the place or the hint.
#' * `file`, `line` and `column`: the place in a model or a data file.
#' * `frame` and `row`: the place in a data frame. Rows count from 1, whatever their names.
#' * `hint`: what to do about it.
#' * `faults`: a list with those fields for each fault, since several may be found at once.
#'
#' @keywords internal
"_PACKAGE"
