library(testthat)
library(phcdsl)

test_check("phcdsl")
