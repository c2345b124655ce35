#' A fit's draws, for posterior and bayesplot
#'
#' `posterior::as_draws()` takes a fit, as do `as_draws_df()`, `as_draws_array()`,
#' `as_draws_rvars()` and `summarise_draws()`. bayesplot's `mcmc_*()` plots take the result, and
#' its `nuts_params()` and `log_posterior()` take the fit.
#'
#' posterior reads a number in brackets as a position, so a label that is a number gets `_` before
#' it, as in `beta1[_19001]`.
#'
#' @param x,object A fit from [phc_sample()] or [phc_open()].
#' @param ... Not used.
#' @return `as_draws()` gives a `draws_df` with `lp__` and every quantity of the model.
#'   `nuts_params()` and `log_posterior()` give the long data frames that bayesplot expects.
#' @examplesIf phc_available() && requireNamespace("posterior", quietly = TRUE)
#' model <- phc_model(phc_new(tempfile()), years = 2008:2017)
#' # These chains are far too short for real use, as the warnings say.
#' fit <- phc_sample(model, chains = 2, warmup = 50, draws = 50)
#' posterior::subset_draws(posterior::as_draws(fit), c("delta1", "beta1[_19001]"))
#' dim(log_lik(fit))
#' @exportS3Method posterior::as_draws
as_draws.phcdsl_fit <- function(x, ...) { # nolint: object_name_linter.
  draws <- read_export(x, "posterior")
  posterior::as_draws_df(draws[!names(draws) %in% sampler_statistics])
}

sampler_statistics <- c(
  "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__"
)

#' @rdname as_draws.phcdsl_fit
#' @exportS3Method bayesplot::nuts_params
nuts_params.phcdsl_fit <- function(object, ...) { # nolint: object_name_linter.
  draws <- read_export(object, "posterior")
  data.frame(
    Chain = as.integer(draws$.chain),
    Iteration = as.integer(draws$.iteration),
    Parameter = factor(rep(sampler_statistics, each = nrow(draws)), sampler_statistics),
    Value = unlist(draws[sampler_statistics], use.names = FALSE)
  )
}

#' @rdname as_draws.phcdsl_fit
#' @exportS3Method bayesplot::log_posterior
log_posterior.phcdsl_fit <- function(object, ...) { # nolint: object_name_linter.
  draws <- read_export(object, "posterior")
  data.frame(
    Chain = as.integer(draws$.chain), Iteration = as.integer(draws$.iteration), Value = draws$lp__
  )
}

#' The pointwise log likelihood, for loo
#'
#' `log_lik()` gives the log density of each observed row under each draw, and `loo::loo()` on a
#' fit works from it.
#'
#' Where a model uses statistics of its own outcome, such as a ceiling taken from the highest
#' yield, [phc_score()] also leaves each row out of those, which loo cannot do.
#'
#' @param object,x A fit from [phc_sample()] or [phc_open()].
#' @param outcome The outcome, where a model has several likelihoods.
#' @param ... `loo()` passes these to `loo::loo.array()`.
#' @return `log_lik()` gives an array of iterations by chains by rows, which are named as in
#'   `yield[19001,1998]`. `loo()` gives a `psis_loo` object.
#' @seealso [as_draws.phcdsl_fit()] for an example.
#' @export
log_lik <- function(object, ...) {
  UseMethod("log_lik")
}

#' @rdname log_lik
#' @export
#' @rawNamespace S3method(rstantools::log_lik, phcdsl_fit)
log_lik.phcdsl_fit <- function(object, outcome = NULL, ...) {
  table <- read_export(object, "log-lik", outcome = outcome)
  rows <- !names(table) %in% c(".chain", ".iteration", ".draw")
  array(
    unlist(table[rows], use.names = FALSE),
    c(max(table$.iteration), max(table$.chain), sum(rows)),
    list(iteration = NULL, chain = NULL, variable = names(table)[rows])
  )
}

# brms and rstanarm register their methods with the generic of rstantools, which ours may mask.
#' @export
log_lik.default <- function(object, ...) {
  if (!isNamespaceLoaded("rstantools")) {
    fail_usage(paste("log_lik() takes a fit, not", class(object)[1]), "phc_open() reads a folder")
  }
  # Called from here, that generic would find this method again.
  do.call(getExportedValue("rstantools", "log_lik"), list(object, ...), envir = baseenv())
}

#' @rdname log_lik
#' @exportS3Method loo::loo
loo.phcdsl_fit <- function(x, outcome = NULL, ...) { # nolint: object_name_linter.
  pointwise <- log_lik(x, outcome)
  loo::loo(pointwise, r_eff = loo::relative_eff(exp(pointwise)), ...)
}

# scan() suits thousands of columns of numbers better than read.csv().
read_export <- function(fit, layout, ...) {
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  phc_export(fit, path, layout, ...)
  header <- scan(
    path, "",
    sep = ",", quote = "\"", nlines = 1, na.strings = character(), quiet = TRUE, encoding = "UTF-8"
  )
  values <- scan(path, double(), sep = ",", skip = 1, quiet = TRUE)
  values <- matrix(values, ncol = length(header), byrow = TRUE, dimnames = list(NULL, header))
  as.data.frame(values)
}
