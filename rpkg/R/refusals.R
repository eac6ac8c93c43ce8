refuse_rows <- function(what) {
  stop_classed(
    "privlm_row_level_error", what, " is not available: it would reveal the confidential rows one ",
    "by one, so a private result holds none of them. To predict for rows that you may see, pass ",
    "them to predict() as newdata."
  )
}

#' @importFrom stats residuals
#' @export
residuals.privlm_result <- function(object, ...) refuse_rows("residuals()")

#' @importFrom stats fitted
#' @export
fitted.privlm_result <- function(object, ...) refuse_rows("fitted()")

# The default methods of these two would fetch the data by the name in the call.

#' @importFrom stats model.frame
#' @export
model.frame.privlm_result <- function(formula, ...) refuse_rows("model.frame()")

#' @importFrom stats model.matrix
#' @export
model.matrix.privlm_result <- function(object, ...) refuse_rows("model.matrix()")

#' @importFrom stats hatvalues
#' @export
hatvalues.privlm_result <- function(model, ...) refuse_rows("hatvalues()")

#' @importFrom stats rstandard
#' @export
rstandard.privlm_result <- function(model, ...) refuse_rows("rstandard()")

#' @importFrom stats rstudent
#' @export
rstudent.privlm_result <- function(model, ...) refuse_rows("rstudent()")

#' @importFrom stats cooks.distance
#' @export
cooks.distance.privlm_result <- function(model, ...) refuse_rows("cooks.distance()")

#' @importFrom generics augment
#' @export
augment.privlm_result <- function(x, ...) refuse_rows("augment()")
