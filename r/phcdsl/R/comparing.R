#' Rank fits by leave-one-out density
#'
#' @param ... Fits of the same data, or their folders.
#' @param outcome The outcome to score, where a model has several likelihoods.
#' @return A data frame with a row for each fit, the best first.
#' @seealso [log_lik()] for the loo package.
#' @export
phc_score <- function(..., outcome = NULL) {
  run_table("score", list(...), list(outcome = outcome))
}

#' Run several samplers on one model
#'
#' @inheritParams phc_check
#' @param samplers Some of `"mh"`, `"hmc"` and `"nuts"`; by default all.
#' @param ... Further [options][phcdsl-package], such as `draws`, or `out` to keep the runs.
#' @return A data frame with a row for each sampler.
#' @export
phc_compare <- function(model, samplers = NULL, ...) {
  run_table("compare", list(model), with_data(model, list(..., samplers = samplers)))
}

#' Forecast past years, against baselines
#'
#' `phc_backtest()` fits each model to the years before each test year, and scores its forecasts.
#' Every fit is saved as it ends, so the same call with the same `out` goes on where it stopped.
#' `phc_merge()` joins the shards of a backtest.
#'
#' @param models A model, or a list of models that have the same data, or the paths of `.phc`
#'   files. It may be left out where `baselines` and `data` are given.
#' @param test_years The first and the last year to forecast, or all the years of a range.
#' @param ... Further [options][phcdsl-package], such as `omit`, `coverage`, `shard` or `draws`.
#' @param baselines The names of baselines, such as `"hckg"`.
#' @param out The folder for the results.
#' @return An object of class `phcdsl_backtest`. It is a list with the folder's `path`, the data
#'   frame `comparison`, and a data frame for each table in the folder, such as `forecasts`.
#' @examplesIf phc_available()
#' yields <- file.path(dirname(phc_new(tempfile())), "data", "iowa_simulated.csv")
#' phc_backtest(test_years = 2016:2017, baselines = "hckg", data = yields)
#' @export
phc_backtest <- function(models = NULL, test_years, ..., baselines = NULL,
                         out = tempfile("backtest-")) {
  models <- as_operands(models)
  data <- unique(lapply(models, with_data, list()))
  if (length(data) > 1) {
    fail_usage("the models are not on the same data", "give each phc_model() the same arguments")
  }
  options <- list(..., test_years = test_years, baselines = baselines, out = as_path(out))
  comparison <- run_table("backtest", models, c(unlist(data, recursive = FALSE), options))
  new_backtest(as_path(out), comparison)
}

#' @rdname phc_backtest
#' @param shards A list of backtests, or the paths of their folders.
#' @export
phc_merge <- function(shards, out = tempfile("backtest-")) {
  comparison <- run_table("merge", as_operands(shards), list(out = as_path(out)))
  new_backtest(as_path(out), comparison)
}

new_backtest <- function(path, comparison) {
  files <- list.files(path, "\\.csv$")
  tables <- lapply(file.path(path, files), read_table, keys = c("county", "method", "baseline"))
  names(tables) <- sub("\\.csv$", "", files)
  fields <- list(path = normalizePath(path), comparison = comparison)
  structure(c(fields, tables), class = "phcdsl_backtest")
}

#' @export
print.phcdsl_backtest <- function(x, ...) {
  cat("A phcdsl backtest in ", x$path, "\nTables: ", toString(names(x)[-1]), "\n\n", sep = "")
  print(x$comparison, ...)
  invisible(x)
}

#' Play a backtest's rates against published ones
#'
#' @param backtest A backtest from [phc_backtest()], or its folder.
#' @param business A data frame or a file of the published premiums and indemnities.
#' @param ... Further [options][phcdsl-package], such as `crop`, `prices` or `by_year`.
#' @return A data frame with the loss ratios of the policies that were kept and ceded.
#' @export
phc_game <- function(backtest, business, ...) {
  run_table("game", list(backtest), list(..., business = business))
}
