#' Private linear regression, with intervals and tests
#'
#' Like [lm()], but the result is differentially private: it can be published without revealing
#' any one row, or any one `unit`. Standard errors cover both sampling and privacy noise. The noise
#' is fresh on every call and ignores [set.seed()], so **every call spends `epsilon` again**.
#'
#' @section Formulas:
#' `.`, `-`, `:`, `*`, `^`, `/`, `%in%`, `0 +` and backticks work as in [lm()], and terms get its
#' names and order. R never evaluates the formula: every variable must be a column of `data`, and
#' only functions of a single row are allowed, such as `I()`, `log()`, `ifelse()`, `factor()`,
#' `relevel()`, `cut()` with given breaks, `poly(raw = TRUE)`, and `bs()` or `ns()` with given
#' knots and boundary. `scale(x)` and its like get an error that shows what to write.
#'
#' Terms that are written out are all fitted; screening is for `.` and for `x`. A factor after `|`,
#' as in `y ~ a | site`, is absorbed: controlled for in full, with any number of levels, and not
#' reported. So is a written factor whose levels are too many to fit or too rare to name.
#'
#' @section Columns:
#' Numbers, logicals, factors, text, dates and times are accepted. Factors get treatment contrasts
#' and ordered factors polynomial ones, whatever `options("contrasts")` says. **The levels of a
#' factor are taken as public**, and unused ones are kept. The levels of text are found privately
#' unless `levels` lists them; rare ones are pooled. A level that only one row holds is named with
#' probability at most `delta / 10`; one that a few rows share can be named if `epsilon` is large.
#'
#' A `difftime` keeps its units, to which `predict()` converts; a difference of `POSIXct` times is
#' always in seconds. Codes that a haven column declares as missing are missing.
#'
#' Missing and infinite values raise no error or warning, since that would reveal them. A row
#' contributes nothing where it lacks a value.
#'
#' @param formula A formula, or its text.
#' @param data A data frame or tibble.
#' @param epsilon,delta The privacy cost of the whole call. Smaller is more private, and 1 is a
#'   common `epsilon`. `delta` defaults to `min(1e-6, n^-1.1)`.
#' @param terms `"all"`; names of terms, or positions among the predictors (from 1, without the
#'   intercept); `"select"`, to choose terms on some rows and infer on the rest; or `"auto"`, which
#'   takes `"all"` for a formula without `.`, and otherwise `"all"` or `"select"` by the size of the
#'   data and `epsilon`. For a column called `all`, `select` or `auto`, write `I("all")`.
#' @param x,y In place of `formula` and `data`: the predictors, as a matrix, a sparse `Matrix` or
#'   a data frame, and the response. Columns without names are called `x1`, `x2`, and so on.
#' @param intercept Whether to fit an intercept to `x` and `y`. Add no column of ones yourself.
#' @param bounds Ranges that you know without the data: one pair, or a named list of pairs such
#'   as `list(age = c(0, 100))`. They save budget. Privacy holds even if they are wrong.
#' @param levels A named list of the public levels of text columns.
#' @param standardized `TRUE` if you know, without the data, that the predictors have centre near
#'   0 and spread near 1. It saves budget. Do not make it so with [scale()], which reads every
#'   row.
#' @param method `"tight"`; `"paper"`, for the published algorithms; or [privlm_paper()].
#' @param budget A [privlm_budget()] to charge.
#' @param seed For simulation and teaching only. A seeded result is not private, and says so.
#' @param unit The column that identifies persons, or other units, unquoted or as text; or a vector.
#'   The guarantee then covers all the rows of one unit, however many, and errors are clustered by
#'   unit. The number of units is public, and the number of rows is not.
#' @param weights Sampling weights: a column, an expression of columns, or a vector. A zero,
#'   negative or missing weight drops its row. Errors are robust, and use no strata or sampling
#'   units.
#' @param subset A condition on one row, such as `age >= 18`, in the language of formulas; or a
#'   logical vector. Unlike filtering beforehand, it keeps the number of rows used private.
#' @param ... Not used. Other arguments of [lm()] and [glm()], such as `na.action`, get an error
#'   that says what to do instead.
#' @return A plain list of class `privlm` that holds no rows, for the [privlm-methods],
#'   [predict()][predict.privlm], [plot()][plot.privlm] and [tidy()][tidy.privlm]. Its element
#'   `privacy` has `epsilon`, `delta`, `rho`, `seeded` and a table of all `releases`;
#'   `privacy.share` is the share of each term's variance that is due to privacy. A term that the
#'   budget could not identify has an infinite standard error.
#' @examplesIf privlm_available()
#' n <- 5000
#' d <- data.frame(age = runif(n, 20, 80), region = sample(c("north", "south"), n, TRUE))
#' d$pressure <- 100 + 0.5 * d$age + 3 * (d$region == "south") + rnorm(n, sd = 10)
#'
#' fit <- privlm(pressure ~ age + region, d, epsilon = 2)
#' summary(fit)
#' confint(fit)
#' @export
privlm <- function(formula, data, epsilon, delta = NULL, terms = "auto", x = NULL, y = NULL,
                   intercept = TRUE, bounds = NULL, levels = NULL, standardized = FALSE,
                   method = "tight", budget = NULL, seed = NULL, unit = NULL, weights = NULL,
                   subset = NULL, ...) {
  analyse("fit", match.call(), environment())
}

#' Private logistic and Poisson regression
#'
#' Like [glm()], but the result is differentially private. Standard errors are robust, so they
#' allow for overdispersion, and cover both sampling and privacy noise. Formulas, columns and the
#' other arguments are those of [privlm()].
#'
#' A binomial response is 0 or 1, logical, or a factor of two levels, of which the second is the
#' event. A response outside the family's range counts as missing, and raises no error.
#'
#' @inheritParams privlm
#' @param family `binomial` (logit link), `poisson` (log link) or `gaussian`, as a name, a function
#'   or its result. The quasi families mean the same here.
#' @param offset With `x` and `y`, a number for each row that is added to the linear predictor. In
#'   a formula, write `offset()`.
#' @return A plain list of class `privglm`, which inherits from the result of [privlm()].
#' @examplesIf privlm_available()
#' n <- 5000
#' d <- data.frame(age = runif(n, 20, 80), years = runif(n, 1, 5))
#' d$died <- runif(n) < plogis(-4 + 0.05 * d$age)
#' d$visits <- rpois(n, d$years * exp(0.02 * d$age))
#'
#' summary(privglm(died ~ age, family = binomial, data = d, epsilon = 2))
#' coef(privglm(visits ~ age + offset(log(years)), family = poisson, data = d, epsilon = 2))
#' @export
privglm <- function(formula, family = NULL, data, epsilon, delta = NULL, terms = "auto", x = NULL,
                    y = NULL, intercept = TRUE, bounds = NULL, levels = NULL, standardized = FALSE,
                    method = "tight", budget = NULL, seed = NULL, unit = NULL, weights = NULL,
                    subset = NULL, offset = NULL, ...) {
  analyse("fit", match.call(), environment(), "privglm")
}

#' Private sparse coefficients
#'
#' Finds the few predictors that matter among many, and estimates their coefficients. There are no
#' standard errors; for those, use [privlm()] with `terms = "select"`.
#'
#' @inheritParams privlm
#' @inheritParams privglm
#' @param sparsity The number of slopes that are not zero. By default a private BIC chooses it.
#' @return A plain list of class `privlm_estimate` that holds no rows, with `coefficients` (zeros
#'   included), `support`, `bic.path` and `privacy`. See [privlm-methods].
#' @examplesIf privlm_available()
#' x <- matrix(rnorm(4000 * 50), 4000)
#' y <- x[, 1] - x[, 2] + rnorm(4000)
#' est <- privlm_estimate(x = x, y = y, epsilon = 2, standardized = TRUE)
#' est
#' est$support
#' @export
privlm_estimate <- function(formula, data, epsilon, delta = NULL, sparsity = NULL, x = NULL,
                            y = NULL, intercept = TRUE, bounds = NULL, levels = NULL,
                            standardized = FALSE, method = "tight", budget = NULL, seed = NULL,
                            family = "gaussian", unit = NULL, weights = NULL, subset = NULL,
                            offset = NULL, ...) {
  analyse("estimate", match.call(), environment())
}

#' Private selection at a false discovery rate
#'
#' Screens the predictors, and tests the candidates jointly. The default method and rule use all
#' rows for both, and allow for that in the p-values; with few predictors they screen nothing.
#' Correlated predictors that cannot be told apart are reported in `groups`, and not `selected`.
#'
#' @inheritParams privlm
#' @inheritParams privglm
#' @param fdr The false discovery rate to hold.
#' @param rule `"bh"` (the default) applies the Benjamini-Hochberg rule. `"mirror"` (the default
#'   of `method = "paper"`) can exceed `fdr` when signals are few. `"mirror+"` does not, but finds
#'   nothing short of `1 / fdr` discoveries.
#' @param f How the mirror rules combine the two estimates: `"sum"`, `"product"` or `"min"`.
#' @return A plain list of class `privlm_select` that holds no rows, with the names `selected`, a
#'   data frame of `candidates`, the `cutoff` for their statistic, and `privacy`. See
#'   [privlm-methods].
#' @examplesIf privlm_available()
#' x <- matrix(rnorm(4000 * 50), 4000)
#' y <- x[, 1] - x[, 2] + rnorm(4000)
#' sel <- privlm_select(x = x, y = y, epsilon = 4, fdr = 0.1, standardized = TRUE)
#' sel$selected
#' summary(sel)
#' @export
privlm_select <- function(formula, data, epsilon, delta = NULL, fdr = 0.1, rule = NULL, f = "sum",
                          x = NULL, y = NULL, intercept = TRUE, bounds = NULL, levels = NULL,
                          standardized = FALSE, method = "tight", budget = NULL, seed = NULL,
                          family = "gaussian", unit = NULL, weights = NULL, subset = NULL,
                          offset = NULL, ...) {
  analyse("select", match.call(), environment())
}

analyse <- function(verb, call, frame, name = function_names[[verb]]) {
  refuse_other_arguments(name, eval(quote(dots_names(...)), frame))
  request <- request_from(verb, frame)
  # Whatever could fail or warn is done before the budget is spent.
  if (!is_typed(call$family)) {
    call$family <- request$model$family
  }
  call <- stored_call(call, name, request$data[["formula"]])
  progress <- isTRUE(getOption("privlm.progress", interactive()))
  prepared <- ask_core("prepare", request)
  run <- list(analysis = prepared$value, progress = progress)
  new_result(call_core("run", run, heard = prepared$warnings), call)
}
