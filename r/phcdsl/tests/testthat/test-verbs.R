skip_without_command()

yields <- some_yields()
fit <- fit_means(yields, seed = 3)
precision <- 30 / 10^2 + 1 / 50^2
means <- as.vector(tapply(yields$yield, yields$county, sum) / 10^2 + 150 / 50^2) / precision

test_that("the summary and the premiums match the closed form", {
  posterior <- summary(fit)
  expect_lt(max(abs(posterior$mean - means) / posterior$mcse_mean), 4)
  premiums <- phc_premium(fit, coverage = c(0.9, 1))
  expect_identical(premiums$county, rep(c("01001", "01003", "01005"), each = 2))
  at_the_mean <- sqrt(10^2 + 1 / precision) * dnorm(0)
  expect_equal(premiums$expected_indemnity[c(2, 4, 6)], rep(at_the_mean, 3), tolerance = 0.01)
})

test_that("the command gives the same draws and columns, and R opens its run", {
  data <- tempfile(fileext = ".csv")
  write.csv(transform(yields, yield = sprintf("%.17g", yield)), data, row.names = FALSE)
  out <- tempfile()
  command <- function(...) processx::run(phc_command(), c(...))$stdout
  command("sample", means_model(), "--data", data, "--seed", "3", "--out", out)
  expect_identical(summary(phc_open(out)), summary(fit))
  printed <- command("premium", fit$path, "--format", "csv")
  expect_equal(phc_premium(fit), read.csv(text = printed, colClasses = c(county = "character")))
  expect_error(phc_open(tempdir()), "holds no run", class = "phcdsl_error")
})

test_that("data frames stand for files", {
  expect_identical(predict(fit, sites = data.frame(county = 1003))$county, "01003")
  expected <- data.frame(county = c(1001, 1003, 1005), expected_yield = 200)
  observed <- data.frame(county = factor(expected$county), observed_yield = c(90, 180, 0))
  paid <- phc_grp(fit, coverage = 0.9, scale = 1, expected = expected, observed = observed)
  expect_equal(paid$payment, c((180 - 90) / 180 * 200, 0, 200))
  settled <- suppressMessages(phc_settle(
    plan = "ayp", coverage = 0.9, year = 2026, price = 1, expected = expected, observed = observed
  ))
  expect_identical(settled$payment > 0, c(TRUE, FALSE, TRUE))
  prices <- data.frame(year = 1991:2020, projected = 4, harvest = 600 / yields$yield[1:30])
  expect_lt(suppressMessages(phc_correlation(fit, prices))$correlation[1], -0.9)
  values <- data.frame(parameter = summary(fit)$parameter, value = c(1000, 2000, 3000))
  simulated <- suppressMessages(phc_simulate(phc_model(means_model(), yields), values = values))
  expect_equal(as.vector(tapply(simulated$yield, simulated$county, mean)), values$value,
    tolerance = 0.01
  )
})

test_that("rows are chosen by state, year and value", {
  mixed <- rbind(cbind(yields, crop = "corn"), cbind(some_yields(19001), crop = "corn"))
  mixed <- rbind(mixed, transform(mixed, crop = "oats"))
  oats <- c(crop = "oats")
  model <- phc_model(means_model(), mixed, state = "IA", years = 2001:2010, where = oats)
  simulated <- suppressMessages(phc_simulate(model))
  expect_identical(simulated[1:2], data.frame(county = "19001", year = 2001:2010))
})

test_that("a backtest's shards merge into the whole", {
  model <- phc_model(means_model(), yields)
  backtest <- function(...) {
    suppressWarnings(suppressMessages(phc_backtest(model, 2019:2020, baselines = "hckg", ...)))
  }
  whole <- backtest()
  expect_setequal(whole$comparison$method, c("means", "hckg"))
  expect_setequal(whole$forecasts$county, c("01001", "01003", "01005"))
  business <- data.frame(
    county = 1001, year = 2020, plan = "AYP", coverage = 0.9, liability = 1000, premium = 20,
    indemnity = 30
  )
  expect_setequal(suppressWarnings(suppressMessages(phc_game(whole, business)))$loss_ratio, 1.5)
  shards <- list(backtest(shard = "1/2"), backtest(shard = "2/2"))
  expect_identical(suppressWarnings(suppressMessages(phc_merge(shards)))$scores, whole$scores)
})

test_that("the other commands answer", {
  model <- phc_model(means_model(), yields)
  expect_identical(suppressMessages(phc_check(model))$values, 3L)
  expect_type(suppressMessages(phc_check(model, graph = TRUE)), "character")
  expect_identical(suppressMessages(phc_compare(model, "nuts"))$sampler, "nuts")
  expect_true("eco-rp" %in% phc_plans(year = 2026)$plan)
  expect_match(readLines(suppressMessages(phc_report(fit, tempfile())), 1), "html")
  expect_output(print(fit), "mu[01001]", fixed = TRUE)
  untidy <- write_model(gsub(" ~ ", "~", readLines(means_model())))
  expect_error(phc_fmt(untidy, check = TRUE), class = "phcdsl_error")
  expect_identical(readLines(suppressMessages(phc_fmt(untidy)))[10], readLines(means_model())[10])
})

test_that("posterior and bayesplot take the draws", {
  skip_if_not_installed("bayesplot")
  draws <- posterior::as_draws(fit)
  expect_identical(posterior::nchains(draws), 4L)
  expect_identical(dim(posterior::as_draws_rvars(fit)$mu), 3L)
  theirs <- posterior::summarise_draws(fit)[-1, ]
  expect_equal(as.double(theirs$mean), summary(fit)$mean)
  expect_equal(as.double(theirs$rhat), summary(fit)$rhat)
  expect_s3_class(bayesplot::mcmc_trace(draws, np = bayesplot::nuts_params(fit)), "ggplot")
  expect_identical(bayesplot::log_posterior(fit)$Value, draws$lp__)
})

test_that("the log likelihood is the Normal's, and loo agrees with the score", {
  skip_if_not_installed("loo")
  skip_if_not_installed("posterior")
  mu <- posterior::extract_variable_matrix(posterior::as_draws(fit), "mu[_01003]")
  expected <- dnorm(yields$yield[yields$county == 1003 & yields$year == 2000], mu, 10, log = TRUE)
  expect_equal(log_lik(fit)[, , "yield[01003,2000]"], expected, ignore_attr = TRUE)
  elpd <- loo::loo(fit)$estimates["elpd_loo", "Estimate"]
  expect_equal(elpd, phc_score(fit)$elpd_loo, tolerance = 1e-4)
  expect_error(log_lik("run"), class = "phcdsl_usage_error")
})
