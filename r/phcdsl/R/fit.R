#' Fit a model, or open a fit
#'
#' `phc_sample()` fits a model and keeps its draws in a run folder. `phc_open()` reads such a
#' folder, whether R, Python or the command wrote it.
#'
#' An interrupt stops the chains and keeps what they have sampled. Repeat the call with the same
#' `out` and `resume = TRUE` to finish the run.
#'
#' @inheritParams phc_check
#' @param ... Further [options][phcdsl-package], such as `threads`, `sampler` or `target_accept`.
#' @param out The run folder. By default it is temporary, and goes when R ends.
#' @param chains,warmup,draws The number of chains, and each one's steps of warm-up and draws. The
#'   defaults suit the sampler, and the draws then grow if the chains have not mixed.
#' @param seed The same seed gives the same draws as it does in Python and on the command line.
#' @param resume Whether to go on with the run that is in `out`.
#' @param force Whether to replace the run that is in `out`.
#' @return An object of class `phcdsl_fit`, whose `path` is the run folder.
#' @examplesIf phc_available()
#' model <- phc_model(phc_new(tempfile()), years = 2008:2017)
#' # These chains are far too short for real use, as the warnings say.
#' fit <- phc_sample(model, chains = 2, warmup = 50, draws = 50)
#' head(summary(fit))
#' head(phc_premium(fit, coverage = c(0.7, 0.9)))
#' head(predict(fit, year = 2020))
#' @export
phc_sample <- function(model, ..., out = tempfile("run-"), chains = NULL, warmup = NULL,
                       draws = NULL, seed = NULL, resume = FALSE, force = FALSE) {
  options <- list(
    ...,
    out = as_path(out), chains = chains, warmup = warmup, draws = draws, seed = seed,
    resume = resume, force = force, format = "json"
  )
  run_text("sample", list(model), with_data(model, options))
  fit <- phc_open(out)
  verdict <- read_record(fit, "phcdsl-verdict.json")$verdict
  if (isFALSE(verdict$converged)) {
    warn("the fit has not converged, so its figures may be wrong; summary() gives the verdict")
  }
  fit
}

#' @rdname phc_sample
#' @param run A run folder.
#' @export
phc_open <- function(run) {
  path <- as_path(run)
  if (!file.exists(file.path(path, "run.json"))) {
    fail(paste(path, "holds no run"), "give the folder that was the `out` of phc_sample()")
  }
  structure(list(path = normalizePath(path)), class = "phcdsl_fit")
}

read_record <- function(fit, file) {
  path <- file.path(fit$path, file)
  if (file.exists(path)) jsonlite::read_json(path)
}

#' @export
print.phcdsl_fit <- function(x, ...) {
  cat("A phcdsl fit in ", x$path, "\n\n", run_text("summary", list(x), list()), sep = "")
  invisible(x)
}

#' Each parameter's posterior, with its diagnostics
#'
#' Warns if the fit has not converged.
#'
#' @param fit,object A fit from [phc_sample()] or [phc_open()], or the path of a run folder.
#' @param ... Further [options][phcdsl-package].
#' @return A data frame with the columns `parameter`, `mean`, `sd`, `q05`, `q50`, `q95`,
#'   `mcse_mean`, `ess_bulk`, `ess_tail` and `rhat`.
#' @seealso [phc_sample()] for an example.
#' @export
phc_summary <- function(fit, ...) {
  run_table("summary", list(fit), list(...))
}

#' @rdname phc_summary
#' @export
summary.phcdsl_fit <- function(object, ...) {
  phc_summary(object, ...)
}

#' Forecast each county's yield
#'
#' @inheritParams phc_summary
#' @param ... Further [options][phcdsl-package], such as `outcome`, `fitted` or `all_sites`.
#' @param year The year to forecast. By default it is the one after the data.
#' @param sites A data frame or a file that lists the sites to forecast, with or without yields.
#' @param quantiles The levels of the quantiles.
#' @return A data frame with the forecast's mean, standard deviation and quantiles.
#' @seealso [phc_sample()] for an example.
#' @export
phc_predict <- function(fit, ..., year = NULL, sites = NULL, quantiles = NULL) {
  run_table("predict", list(fit), list(..., year = year, sites = sites, quantiles = quantiles))
}

#' @rdname phc_predict
#' @export
predict.phcdsl_fit <- function(object, ...) {
  phc_predict(object, ...)
}

#' Write a page of maps, premiums and diagnostics
#'
#' @param fit A fit, a backtest, or the folder of either or of [phc_compare()].
#' @param out The HTML file. An earlier report is replaced, and no other file.
#' @param ... Further [options][phcdsl-package], such as `coverage`, `units` or `geojson`.
#' @return `out`, invisibly.
#' @export
phc_report <- function(fit, out = "report.html", ...) {
  run_text("report", list(fit), list(..., out = as_path(out)))
  invisible(out)
}

#' Write a fit's draws for other tools
#'
#' Within R, [as_draws.phcdsl_fit()] needs no file.
#'
#' @param fit A fit from [phc_sample()] or [phc_open()], or the path of a run folder.
#' @param out The file, or for `"cmdstan"` the folder. Nothing is replaced.
#' @param to The layout: `"csv"`, `"posterior"`, `"cmdstan"` or `"log-lik"`.
#' @param ... Further [options][phcdsl-package].
#' @return `out`, invisibly.
#' @export
phc_export <- function(fit, out, to = "csv", ...) {
  run_text("export", list(fit), list(..., to = to, out = as_path(out)))
  invisible(out)
}
