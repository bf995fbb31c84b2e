library(testthat)
library(ssmc)

test_check("ssmc")
