#' Rate each county
#'
#' Gives the fair premium of a yield guarantee, or with `plan` that of an area plan, or with
#' `portfolio` the risk of a book of policies.
#'
#' @inheritParams phc_predict
#' @param fit A fit from [phc_sample()] or [phc_open()], or the path of a run folder. It may be
#'   left out where `baseline` and `data` are given.
#' @param ... Further [options][phcdsl-package], such as `price`, `volatility` and `correlation`
#'   for a plan, or `baseline = "hckg"`. `phc_help("premium")` lists them.
#' @param coverage The guarantees, as shares of the expected yield.
#' @param plan The names of area plans, which [phc_plans()] lists, or the files of your own.
#' @param portfolio A data frame or a file with each county's acres.
#' @return A data frame, by default with a row for each county and coverage.
#' @seealso [phc_sample()] for an example.
#' @export
phc_premium <- function(fit = NULL, coverage = NULL, ..., year = NULL, sites = NULL, plan = NULL,
                        portfolio = NULL) {
  options <- list(
    ...,
    coverage = coverage, year = year, sites = sites, plan = plan, portfolio = portfolio
  )
  run_table("premium", as_operands(fit), options)
}

#' Payments of the Group Risk Plan
#'
#' @inheritParams phc_export
#' @param ... Further [options][phcdsl-package], such as `year`.
#' @param coverage,scale The levels of coverage and scale, for each of which there is a row.
#' @param observed,expected Data frames or files of the counties' observed and expected yields.
#' @return A data frame of payments and expected payments, in units of yield.
#' @export
phc_grp <- function(fit, ..., coverage = NULL, scale = NULL, observed = NULL, expected = NULL) {
  options <- list(..., coverage = coverage, scale = scale, observed = observed, expected = expected)
  run_table("grp", list(fit), options)
}

#' The area plans that are shipped
#'
#' @param plan A plan's name, to get the text of its file.
#' @param year The crop year whose terms are listed.
#' @return A data frame of the plans, or with `plan` the lines of that plan's file.
#' @examplesIf phc_available()
#' phc_plans(year = 2026)
#' @export
phc_plans <- function(plan = NULL, year = NULL) {
  if (is.null(plan)) {
    return(run_table("plans", list(), list(year = year)))
  }
  strsplit(run_text("plans", list(plan), list(year = year)), "\n")[[1]]
}

#' What an area plan pays for a year that has ended
#'
#' @param fit A fit or a run folder. It may be left out where `year` and `expected` are given.
#' @param plan The names of area plans, which [phc_plans()] lists, or the files of your own.
#' @param ... Further [options][phcdsl-package], such as `price`, `harvest_price` and `coverage`.
#' @inheritParams phc_grp
#' @return A data frame of payments.
#' @export
phc_settle <- function(fit = NULL, plan, ..., observed = NULL, expected = NULL) {
  options <- list(..., plan = plan, observed = observed, expected = expected)
  run_table("settle", as_operands(fit), options)
}

#' The correlation between yields and prices
#'
#' @inheritParams phc_export
#' @param prices A data frame or a file of each year's projected and harvest prices.
#' @param ... Further [options][phcdsl-package], such as `crop` or `years`.
#' @return A data frame with the estimate, which [phc_premium()] takes as `correlation`.
#' @export
phc_correlation <- function(fit, prices, ...) {
  run_table("correlation", list(fit), list(..., prices = prices))
}
