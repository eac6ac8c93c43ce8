#' The constants of the published method
#'
#' Pass the result as `method`, to run the algorithms as published with constants of your choice.
#' Those left out follow the paper's theorems, as all do under `method = "paper"`. Privacy holds
#' whatever they are. The published method needs far more rows than the default one.
#'
#' @param ... Any of these, by name:
#'   * `K`: the private BIC compares the sparsities 1, 2, 4, and so on up to `2^K`.
#'   * `T`: the gradient steps at each sparsity, each on its own share of the rows.
#'   * `step`: their step size.
#'   * `R`: the level at which the response and fitted values are truncated.
#'   * `c_x`: the level at which predictors are clipped.
#'   * `C`: the greatest Euclidean length of an estimate.
#'   * `c_B`: the weight of the BIC's penalty.
#'   * `shares`: four parts of the budget, adding up to 1, for the sparse estimate, the precision
#'     columns, the debiasing and the residual variance.
#'   * `correction`: whether intervals include the variance of the noise added in debiasing.
#' @return A list of all the constants, of class `privlm_paper`. `NULL` marks one that will be set
#'   from the size of the data and the budget.
#' @references Cai, Li, Xia and Zhang (2026). Differentially Private Estimation and Inference in
#'   High-Dimensional Regression with FDR Control. *Journal of Machine Learning Research* 27.
#' @examplesIf privlm_available()
#' constants <- privlm_paper(K = 2, T = 5)
#' constants
#'
#' x <- matrix(rnorm(500000 * 3), ncol = 3)
#' y <- x[, 1] + rnorm(500000)
#' privlm_estimate(x = x, y = y, epsilon = 8, standardized = TRUE, method = constants)
#' @export
privlm_paper <- function(...) {
  checked <- call_core("paper", list(constants = paper_constants(list(...))))
  structure(checked, class = "privlm_paper")
}

paper_constants <- function(constants) {
  if (length(constants) > 0 && !is_named_list(constants)) {
    stop_input("Name each constant, once, as in privlm_paper(K = 3).")
  }
  as_constant <- function(value) {
    if (is.numeric(value) && length(value) == 4) {
      return(as.list(as.double(value)))
    }
    if (is.logical(value)) as_flag(value) else as_scalar(value)
  }
  as_mapping(Filter(Negate(is.null), unclass(constants)), as_constant)
}

#' @export
print.privlm_paper <- function(x, ...) {
  values <- replace(vapply(x, toString, ""), lengths(x) == 0, "by the theorems")
  writeLines(c("Constants of the published method:", paste0("  ", format(names(x)), "  ", values)))
  invisible(x)
}
