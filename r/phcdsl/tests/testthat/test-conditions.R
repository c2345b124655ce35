test_that("a missing command is explained", {
  withr::local_options(phcdsl.command = file.path(tempdir(), "absent"))
  expect_false(phc_available())
  expect_match(error_from(phc_plans())$hint, "options(phcdsl.command", fixed = TRUE)
})

test_that("flags are worded as arguments", {
  expect_identical(
    in_r_terms("add --where 'Data Item=CORN, GRAIN', or --missing -99; --test-years must fit"),
    "add `where = c(\"Data Item\" = \"CORN, GRAIN\")`, or `missing = -99`; `test_years` must fit"
  )
  expect_identical(
    in_r_terms("use --sampler mh. Try --years 1990..2000 on a--b"),
    "use `sampler = \"mh\"`. Try `years = 1990:2000` on a--b"
  )
  expect_identical(in_r_terms("`phcdsl sample --out` wrote"), "`phc_sample() out` wrote")
  expect_identical(lines_as_rows("lines 8, 9 and 28 more"), "rows 7, 8 and 28 more")
})

skip_without_command()

test_that("a model's error has its place and hint", {
  file <- write_model(sub("normal(mu", "normol(mu", readLines(means_model()), fixed = TRUE))
  error <- error_from(phc_check(phc_model(file, some_yields())))
  expect_identical(error[c("file", "line", "column")], list(file = file, line = 10L, column = 11L))
  expect_match(error$cause, "normol")
  expect_match(error$hint, "`normal`")
  expect_match(conditionMessage(error), "yield ~ normol")
})

test_that("each of several faults is kept", {
  error <- error_from(fit_means(data.frame(county = 1001, a = 1, b = 2)))
  expect_length(error$faults, 2)
  expect_match(error$faults[[2]]$cause, "`yield`")
})

test_that("bad arguments are named as R spells them", {
  error <- error_from(fit_means(target_acept = 0.9))
  expect_s3_class(error, "phcdsl_usage_error")
  expect_match(error$cause, "`target_acept`")
  expect_match(error$hint, "`target_accept`")
  expect_match(error_from(fit_means(target_accept = 2))$cause, "`target_accept`.*between 0 and 1")
  expect_match(error_from(fit_means(years = c(1991, 1995, 2000)))$cause, "not a range")
  expect_match(error_from(fit_means(seed = NA))$cause, "`seed`")
  expect_match(error_from(phc_summary(some_yields()))$cause, "not data.frame")
})

test_that("notes are messages, and a fit that has not converged warns", {
  model <- phc_model(means_model(), some_yields())
  notes <- capture_messages(
    expect_warning(phc_sample(model, warmup = 20, draws = 10), "not converged")
  )
  expect_match(notes, "3 parameters, 40 draws", all = FALSE)
})

test_that("an interrupt keeps the run", {
  skip_on_os("windows")
  out <- tempfile()
  model <- phc_model(means_model(), some_yields())
  saved <- shQuote(file.path(out, "chain-1.draws"))
  script <- sprintf("until [ -s %s ]; do sleep 0.1; done; sleep 0.3; kill -INT $0", saved)
  signaller <- processx::process$new("sh", c("-c", script, Sys.getpid()))
  withr::defer(signaller$kill())
  ending <- tryCatch(
    suppressMessages(phc_sample(model, out = out, chains = 1, draws = 5e6)),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(ending, "interrupted")
  expect_match(capture_warnings(suppressMessages(phc_summary(out))), "partial", all = FALSE)
})
