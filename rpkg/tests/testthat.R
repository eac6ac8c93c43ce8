library(testthat)
library(privlm)

test_check("privlm")
