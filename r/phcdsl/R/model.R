#' A model with its data
#'
#' Names a model's file and the data to fit it to. Nothing is read until the model is used;
#' [phc_check()] reports its errors.
#'
#' A data frame is read by the same rules as a CSV file, so a county's code means the same as an
#' integer, a double, a factor or text. Messages about a data frame name its row.
#'
#' @param file The path of a `.phc` file.
#' @param data A data frame or a path for the model's first table, or a list of them that is named
#'   by table. By default each table comes from the file that the model names.
#' @param state The US states to keep, as postal codes, names or FIPS prefixes.
#' @param years The first and the last year to keep, or all the years of a range.
#' @param where The rows to keep, as in `c(crop = "corn")` or `list(crop = c("corn", "maize"))`.
#' @param column The headers under which the model's columns stand, as in `c(yield = "Value")`.
#' @param missing Marks or numbers that mean a missing value, as in `-99` or `c(yield = 0)`.
#' @param drop_unlocated Whether to leave out the sites that have no coordinates.
#' @param set Other values for the model's constants, as a named vector.
#' @param no_integrate Whether to sample the latent effects that the compiler would integrate out.
#' @return An object of class `phcdsl_model`.
#' @examplesIf phc_available()
#' file <- phc_new(tempfile())
#' yields <- read.csv(file.path(dirname(file), "data", "iowa_simulated.csv"))
#' model <- phc_model(file, data = yields, years = 2008:2017)
#' phc_check(model)
#' @export
phc_model <- function(file, data = NULL, state = NULL, years = NULL, where = NULL, column = NULL,
                      missing = NULL, drop_unlocated = FALSE, set = NULL, no_integrate = FALSE) {
  options <- list(
    data = data, state = state, years = years, where = where, column = column, missing = missing,
    drop_unlocated = drop_unlocated, set = set, no_integrate = no_integrate
  )
  structure(list(path = as_path(file), options = options), class = "phcdsl_model")
}

#' @export
print.phcdsl_model <- function(x, ...) {
  cat("A phcdsl model in ", x$path, "\n", sep = "")
  invisible(x)
}

# The options of a command on this model, which may also be given as a path.
with_data <- function(model, options) {
  c(if (inherits(model, "phcdsl_model")) model$options, options)
}

#' Start a folder with a shipped model
#'
#' Writes one of the shipped models as `model.phc`, with its simulated data under `data/`. Nothing
#' is overwritten.
#'
#' @param dir The folder.
#' @param model The model's name, such as `"recommended"`. `phc_help("new")` lists them.
#' @return The path of the model's file.
#' @examplesIf phc_available()
#' writeLines(readLines(phc_new(tempfile(), "kriging_gp")))
#' @export
phc_new <- function(dir, model = NULL) {
  run_text("new", list(dir), list(model = model))
  file.path(dir, "model.phc")
}

#' Report a model's errors, or what would be fitted
#'
#' @param model A model from [phc_model()], or the path of a `.phc` file.
#' @param ... Further [options][phcdsl-package], such as `gradients = TRUE`.
#' @return A data frame with a row for each parameter. With `graph` or `pass`, lines of text.
#' @inherit phc_model examples
#' @export
phc_check <- function(model, ...) {
  options <- with_data(model, list(...))
  if (isTRUE(options[["graph"]]) || !is.null(options[["pass"]])) {
    return(strsplit(run_text("check", list(model), options), "\n")[[1]])
  }
  run_table("check", list(model), options)
}

#' Draw new outcomes from a model
#'
#' Keeps the data's rows and covariates, and draws a new outcome for each. A parameter that is not
#' given is drawn from its prior.
#'
#' @inheritParams phc_check
#' @param ... Further [options][phcdsl-package], such as `table`, or `parameters` for a file in
#'   which to save the values that were used.
#' @param values A data frame or a file with the columns `parameter` and `value`, or the summary
#'   of a fit, whose means are then taken.
#' @param value Further values, as a named vector. An array's name fixes all its elements.
#' @param seed Picks the draw.
#' @return A data frame of simulated data, which [phc_model()] takes.
#' @examplesIf phc_available()
#' model <- phc_model(phc_new(tempfile()), years = 2016:2017)
#' head(phc_simulate(model, value = c(beta1 = 150, beta2 = 2, gamma1 = 10, gamma2 = 0)))
#' @export
phc_simulate <- function(model, ..., values = NULL, value = NULL, seed = NULL) {
  options <- list(..., values = values, value = value, seed = seed)
  run_table("simulate", list(model), with_data(model, options))
}

#' Lay out models' files
#'
#' @param files The paths of `.phc` files, which are rewritten in place with their comments.
#' @param check If `TRUE`, nothing is written, and a file that would change is an error.
#' @return `files`, invisibly.
#' @examplesIf phc_available()
#' phc_fmt(phc_new(tempfile()))
#' @export
phc_fmt <- function(files, check = FALSE) {
  run_text("fmt", as_operands(files), list(check = check))
  invisible(files)
}
