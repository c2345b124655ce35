skip_without_command()

test_that("a county's code means the same in any type, and as in a file", {
  yields <- some_yields()
  yields$yield <- round(yields$yield, 1)
  file <- tempfile(fileext = ".csv")
  write.csv(transform(yields, county = sprintf("%05d", county)), file, row.names = FALSE)
  expected <- summary(fit_means(file))
  expect_identical(expected$parameter, c("mu[01001]", "mu[01003]", "mu[01005]"))
  backwards <- function(codes) factor(codes, rev(unique(codes)))
  for (type in list(as.integer, as.double, as.character, backwards)) {
    expect_identical(summary(fit_means(transform(yields, county = type(county)))), expected)
  }
})

test_that("numbers reach the run exactly, and NA is missing", {
  yields <- some_yields(c(100000, 200000))
  yields$yield[3] <- NA
  stored <- jsonlite::read_json(file.path(fit_means(yields)$path, "data.json"), TRUE)
  columns <- stored$tables$columns[[1]]
  expect_identical(unique(columns$keys$values[[1]]), c("100000", "200000"))
  expect_identical(columns$numbers$values[[3]], yields$yield)
})

test_that("text stays text", {
  keys <- c("007", "=1+1", "Inf", "San Jos\u00e9", "a,\"b\"")
  expect_setequal(predict(fit_means(some_yields(keys)))$county, keys)
  expect_identical(predict(fit_means(some_yields(c("007", "008"))))$county, c("007", "008"))
})

test_that("screening names the frame's row, then and later", {
  yields <- some_yields()
  yields$remark <- "two\nlines"
  yields$yield[40] <- yields$yield[40] * 10
  place <- "data frame `yields`: row 40: "
  expect_warning(fit <- fit_means(list(yields = yields)), place, class = "phcdsl_warning")
  expect_warning(phc_premium(fit), place, class = "phcdsl_warning")
})

test_that("an error names the frame's row", {
  yields <- some_yields()
  error <- error_from(fit_means(transform(yields, yield = replace(yield, 7, Inf))))
  expect_identical(error[c("frame", "row", "file")], list(frame = "data", row = 7L, file = NULL))
  expect_match(error_from(fit_means(yields[c(1:90, 5), ]))$cause, "rows 5 and 91")
})
