library(testthat)
library(scrcd)

test_check("scrcd")
