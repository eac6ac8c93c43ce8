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
model.frame.privlm_result <- function(formula, ...) {
  if (package_of(parent.frame()) != "multcomp") refuse_rows("model.frame()")
  frame_outline(formula)
}

#' @importFrom stats model.matrix
#' @export
model.matrix.privlm_result <- function(object, ...) {
  if (package_of(parent.frame()) != "multcomp") refuse_rows("model.matrix()")
  matrix_outline(object)
}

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

#' @importFrom stats influence
#' @export
influence.privlm_result <- function(model, ...) refuse_rows("influence()")

#' @importFrom stats dfbeta
#' @export
dfbeta.privlm_result <- function(model, ...) refuse_rows("dfbeta()")

#' @importFrom stats dfbetas
#' @export
dfbetas.privlm_result <- function(model, ...) refuse_rows("dfbetas()")

#' @importFrom stats effects
#' @export
effects.privlm_result <- function(object, ...) refuse_rows("effects()")

#' @importFrom stats case.names
#' @export
case.names.privlm_result <- function(object, ...) refuse_rows("case.names()")

#' @exportS3Method car::ncvTest
ncvTest.privlm_result <- function(model, ...) refuse_rows("ncvTest()") # nolint: object_name.

#' @exportS3Method car::outlierTest
outlierTest.privlm_result <- function(model, ...) refuse_rows("outlierTest()") # nolint

#' @importFrom stats weights
#' @export
weights.privlm_result <- function(object, ...) refuse_rows("weights()")

#' @importFrom stats simulate
#' @export
simulate.privlm_result <- function(object, nsim, seed, ...) refuse_rows("simulate()")

refuse_likelihood <- function(what) {
  stop_input(
    what, " is not available: a private analysis releases no likelihood or sum of squares. To ",
    "compare nested models, fit the larger and use anova() or drop1(), which give Wald tests. To ",
    "choose predictors, use privlm_select() or privlm_estimate()."
  )
}

#' @importFrom stats deviance
#' @export
deviance.privlm_result <- function(object, ...) refuse_likelihood("deviance()")

#' @importFrom stats logLik
#' @export
logLik.privlm_result <- function(object, ...) refuse_likelihood("logLik(), and so AIC() or BIC(),")

#' @importFrom stats extractAIC
#' @export
extractAIC.privlm_result <- function(fit, scale, k, ...) refuse_likelihood("AIC, and so step(),")

#' @importFrom stats add1
#' @export
add1.privlm_result <- function(object, scope, ...) refuse_likelihood("add1()")

#' @exportS3Method lmtest::lrtest
lrtest.privlm_result <- function(object, ...) refuse_likelihood("lrtest()") # nolint: object_name.

#' @importFrom stats profile
#' @export
profile.privlm_result <- function(fitted, ...) refuse_likelihood("profile()")

#' @importFrom stats TukeyHSD
#' @export
TukeyHSD.privlm_result <- function(x, ...) { # nolint: object_name.
  stop_input(
    "TukeyHSD() needs sums of squares, which a private analysis does not release. Use ",
    "pairs(emmeans::emmeans(fit, ~group)), which adjusts by Tukey's method."
  )
}

refuse_sandwich <- function() {
  stop_classed(
    "privlm_row_level_error", "Another covariance would need the confidential rows, and would ",
    "leave out the privacy noise. Use vcov(), which is robust already. To cluster it, fit with ",
    "unit =, which also protects each cluster as a whole."
  )
}

# All of sandwich's estimators start from one of these two.

#' @exportS3Method sandwich::estfun
estfun.privlm_result <- function(x, ...) refuse_sandwich() # nolint: object_name.

#' @exportS3Method sandwich::vcovHC
vcovHC.privlm_result <- function(x, ...) refuse_sandwich() # nolint: object_name.

# Elements of an lm or a glm. As NULL, they would sum to 0 without a word.
row_elements <- c(
  "residuals", "fitted.values", "linear.predictors", "effects", "deviance.resid", "y", "model",
  "prior.weights", "qr"
)
likelihood_elements <- c("deviance", "null.deviance", "aic", "fstatistic", "dispersion")

check_element <- function(value, name, exact) {
  names_one <- function(elements) if (exact) name %in% elements else any(startsWith(elements, name))
  if (is.null(value) && is_string(name)) {
    if (names_one(likelihood_elements)) refuse_likelihood(paste("The element", name))
    if (names_one(row_elements)) refuse_rows(paste("The element", name))
  }
  value
}

#' @export
`$.privlm_result` <- function(x, name) check_element(NextMethod(), name, exact = FALSE)

#' @export
`[[.privlm_result` <- function(x, i, ...) check_element(NextMethod(), i, exact = TRUE)

#' @export
`$.summary.privlm_result` <- `$.privlm_result`

#' @export
`[[.summary.privlm_result` <- `[[.privlm_result`

# These refit a model behind the user's back, to compare, resample or standardize it.
refitting_packages <- c(
  "stats", "MASS", "boot", "car", "lmtest", "sandwich", "emmeans", "effects", "MuMIn", "insight",
  "parameters", "performance", "effectsize", "datawizard", "bayestestR"
)

check_not_refitting <- function(frame) {
  package <- package_of(frame)
  if (package %in% refitting_packages) {
    stop_input(
      "A function of ", package, " tried to run the analysis again, which would spend epsilon ",
      "again. Nothing was spent. Use anova() for tests, or call update() yourself."
    )
  }
}

package_of <- function(frame) environmentName(topenv(frame))
