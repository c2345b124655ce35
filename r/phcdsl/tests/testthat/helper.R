skip_without_command <- function() {
  # Where the command was named, its absence must fail the tests.
  testthat::skip_if(!nzchar(Sys.getenv("PHCDSL_BIN")) && !phc_available(), "no phcdsl command")
}

write_model <- function(...) {
  path <- tempfile(fileext = ".phc")
  writeLines(c(...), path)
  path
}

# With a known sd, each county's posterior and forecast are Normal, in closed form.
means_model <- function() {
  write_model(
    "model means",
    "data {",
    "  table yields from \"yields.csv\" {",
    "    county: key",
    "    year: time",
    "    yield: real",
    "  }",
    "}",
    "likelihood {",
    "  yield ~ normal(mu[county], 10)",
    "}",
    "priors {",
    "  mu[county] ~ normal(150, 50)",
    "}"
  )
}

# Simulated, with three of Alabama's counties, whose codes have a leading zero.
some_yields <- function(counties = c(1001L, 1003L, 1005L)) {
  yields <- expand.grid(year = 1991:2020, county = counties, stringsAsFactors = FALSE)
  noise <- withr::with_seed(1, stats::rnorm(nrow(yields), sd = 10))
  yields$yield <- 140 + 10 * match(yields$county, counties) + noise
  yields
}

fit_means <- function(data = some_yields(), ...) {
  suppressMessages(phc_sample(phc_model(means_model(), data = data), threads = 1, ...))
}

error_from <- function(code) {
  tryCatch(suppressMessages(code), phcdsl_error = identity)
}
