#' @exportS3Method multcomp::modelparm
modelparm.privlm_result <- function(model, coef., vcov., df, ...) { # nolint: object_name.
  check_has_errors(model)
  check_unused_names("glht()", c("coef.", "vcov.", "df")[
    c(!missing(coef.), !missing(vcov.), !missing(df))
  ])
  check_unused("glht", ...)
  estimates <- model$coefficients
  parts <- list(coef = estimates, vcov = finite_vcov(model), df = 0, estimable = !is.na(estimates))
  structure(parts, class = "modelparm")
}

# mcp() has no generic of its own: it reads levels and contrasts from model.frame() and
# model.matrix(). It alone gets these outlines, which hold no rows.

frame_outline <- function(fit) {
  check_has_errors(fit)
  layout <- layout_of(fit)
  # mcp() takes a term's coefficients to be all there, and in order.
  is_usable <- layout$whole & !vapply(layout$positions, is.unsorted, NA)
  factors <- Filter(function(each) each$label %in% layout$labels[is_usable], layout$factors)
  columns <- lapply(factors, function(x) factor(x$levels, x$levels, ordered = x$ordered))
  structure(columns, names = vapply(factors, `[[`, "", "label"), class = "privlm_factors")
}

#' @export
`[.privlm_factors` <- function(x, i, j, drop) {
  asked <- if (missing(i)) j else i
  if (length(lacking <- setdiff(asked, names(x))) > 0) {
    stop_input(
      "mcp() needs a factor whose coefficients are all reported, and ", listed(lacking), " is not ",
      "one. Give glht() a matrix or a hypothesis in words, or use emmeans."
    )
  }
  unclass(x)[asked]
}

matrix_outline <- function(fit) {
  factors <- unclass(frame_outline(fit))
  layout <- layout_of(fit)
  widths <- lengths(layout$positions)[match(names(factors), layout$labels)]
  coding <- function(levels, width) {
    if (width == nlevels(levels)) {
      return(diag(width))
    }
    if (is.ordered(levels)) "contr.poly" else "contr.treatment"
  }
  structure(
    matrix(0, 0, length(fit$coefficients), dimnames = list(NULL, names(fit$coefficients))),
    assign = assignment(fit, layout), contrasts = Map(coding, factors, widths)
  )
}
