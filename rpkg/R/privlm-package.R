#' Differentially private regression
#'
#' Start with [privlm_install()], once, and then [privlm()]. For many predictors see
#' [privlm_estimate()] and [privlm_select()]; for several analyses of the same rows,
#' [privlm_budget()]. `vignette(package = "privlm")` lists four worked analyses.
#'
#' @section What is protected:
#' Replacing any one row by any other changes the chance of anything that you see (results,
#' messages, warnings and saved files) by no more than `epsilon` and `delta` allow. The number of
#' rows, the names and classes of the columns, **the levels of factors** and your arguments are
#' taken as public. `factor()` copies its levels from the data, rare ones included: leave such a
#' column as text, or list the levels that you know without the data.
#'
#' @section Conditions:
#' Every error has class `privlm_error`, and where it applies one of these too:
#' * `privlm_input_error`: an argument is wrong. Nothing was spent.
#' * `privlm_budget_exceeded_error`: the budget cannot pay for the call. Nothing was spent.
#' * `privlm_row_level_error`: you asked for residuals or other output about single rows.
#' * `privlm_setup_error`: the Python core is missing, or does not match this package.
#' * `privlm_file_error`, `privlm_memory_error`: the system refused.
#' * `privlm_internal_error`: a bug in privlm.
#'
#' Warnings have class `privlm_warning`. Those about the arguments come before any budget is spent.
#'
#' @section Progress:
#' An analysis that lasts more than two seconds shows a progress bar if R is interactive, or as
#' `options(privlm.progress = TRUE)` or `FALSE` says. It can be interrupted as usual; a budget
#' stays charged.
#'
#' @aliases NULL privlm-package
#' @keywords internal
"_PACKAGE"
