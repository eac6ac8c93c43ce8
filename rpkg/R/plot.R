# Terms share an axis until the largest is this many times the smallest.
comparable <- 25
most_bars <- 25

#' Plot a private result, or a budget
#'
#' The plots show released numbers only, so they spend nothing. Text shrinks to fit the device:
#' for many terms, open a taller one. The first 100 are drawn.
#'
#' @param x A result of [privlm()], [privlm_estimate()] or [privlm_select()], or a
#'   [privlm_budget()].
#' @param kind The default is the first of these that applies:
#'   * `"intervals"`, for a fit: each interval, and inside it the part that sampling alone would
#'     give. Terms of very different sizes are each drawn on their own scale, which the levels of a
#'     factor share.
#'   * `"ratios"`, for a GLM's fit: odds or rate ratios, on one logarithmic axis.
#'   * `"bic"`, for an estimate whose sparsity was not given: the private BIC by sparsity.
#'   * `"coefficients"`, for an estimate: the slopes that are not zero.
#'   * `"candidates"`, for a selection: their statistics against the cutoff.
#'   * `"budget"`, for any result: what each kind of release cost.
#' @param level The confidence level of the intervals.
#' @param main A title in place of the usual one.
#' @param ... Not used. An argument here gives a warning.
#' @return `x`, invisibly.
#' @examplesIf privlm_available()
#' d <- data.frame(a = rnorm(5000), b = rnorm(5000))
#' d$y <- d$a + rnorm(5000)
#' fit <- privlm(y ~ a + b, d, epsilon = 1)
#' plot(fit)
#' plot(fit, kind = "budget")
#' @name plot.privlm
#' @export
plot.privlm_result <- function(x, kind = NULL, level = 0.95, main = NULL, ...) {
  check_format(x)
  warn_unused("plot", ...)
  check_level(level)
  own <- switch(x$analysis,
    fit = c("intervals", if (inherits(x, "privglm")) "ratios"),
    estimate = c(if (nrow(x$bic.path) > 0) "bic", "coefficients"),
    select = "candidates"
  )
  kind <- if (is.null(kind)) own[[1]] else check_choice(kind, "kind", c(own, "budget"))
  titled <- function(usual) if (is.null(main)) usual else main
  switch(kind,
    intervals = plot_intervals(x, level, titled(paste0(100 * level, "% intervals"))),
    ratios = plot_ratios(x, level, main),
    bic = plot_bic(x, titled("DP-BIC path")),
    coefficients = plot_coefficients(x, titled("Coefficients that are not zero")),
    candidates = plot_candidates(x, titled("Candidates against the cutoff")),
    budget = plot_costs(x$privacy, titled(paste0("Budget spent (", privacy_text(x$privacy), ")")))
  )
  invisible(x)
}

plot_coefficients <- function(estimate, main) {
  values <- utils::head(estimate$coefficients[estimate$support], most_rows)
  draw <- function(rows) {
    bars(rows, 0, values, blue)
    zero_line()
  }
  row_chart(
    as.character(names(values)), range(0, values), draw, main, "coefficient",
    estimate$privacy$seeded,
    beside = number_text(values), total = length(estimate$support)
  )
}

# A few values far beyond `unit` would crowd the close calls together on a linear axis.
squeezing_scale <- function(values, unit) {
  if (!isTRUE(unit > 0) || !any(abs(values) > comparable * unit, na.rm = TRUE)) {
    return(list(position = identity, axis = graphics::axis, note = NULL))
  }
  position <- function(values) asinh(values / unit)
  powers <- 10^(ceiling(log10(unit)) + 0:20)
  ticks <- c(-rev(powers), 0, powers)
  list(
    position = position, note = " (logarithmic away from 0)",
    axis = function(side) graphics::axis(side, position(ticks), number_text(ticks))
  )
}

plot_candidates <- function(selection, main) {
  table <- utils::head(selection$candidates, most_rows)
  cutoff <- selection$cutoff[is.finite(selection$cutoff)]
  statistic <- table$statistic
  xlab <- if (selection$rule == "bh") "one-sided z" else "mirror statistic"
  if (all(is.na(table$screening.estimate))) {
    xlab <- "absolute z"
  }
  scale <- squeezing_scale(statistic, cutoff)
  position <- scale$position
  xlab <- paste0(xlab, scale$note, if (length(cutoff) == 0) " (no cutoff meets the target FDR)")

  draw <- function(rows) {
    scale$axis(1)
    zero_line()
    graphics::abline(v = position(cutoff), col = orange, lty = 2, lwd = 2)
    graphics::points(
      position(statistic), rows,
      pch = 21, col = ifelse(table$selected, blue, grey), bg = ifelse(table$selected, blue, "white")
    )
  }
  key <- list(
    legend = c("selected", "not selected", sprintf("cutoff %.3g", cutoff)),
    col = c(blue, grey, orange), pch = c(19, 1, NA), lty = c(NA, NA, 2), lwd = c(1, 1, 2)
  )
  row_chart(
    table$term, range(position(c(0, statistic, cutoff)), finite = TRUE), draw, main, xlab,
    selection$privacy$seeded,
    key = lapply(key, utils::head, 2 + length(cutoff)), total = nrow(selection$candidates)
  )
}

plot_bic <- function(estimate, main) {
  path <- estimate$bic.path
  seeded <- estimate$privacy$seeded
  old <- graphics::par(mar = c(3.7, 4, 3.2 + seeded, 1), mgp = c(2.4, 0.6, 0))
  on.exit(graphics::par(old))
  # Sparsities double, but may start at 0.
  at <- ifelse(path$sparsity > 0, log2(path$sparsity), -1)
  best <- which.min(path$bic)
  excess <- path[c("bic", "loss")] - path$bic[best]
  scale <- squeezing_scale(excess$bic, stats::quantile(excess$bic, 0.25, na.rm = TRUE))
  height <- lapply(excess, scale$position)
  graphics::plot(
    at, height$loss,
    type = "o", pch = 20, lty = 2, col = grey, ylim = range(unlist(height), finite = TRUE),
    xaxt = "n", yaxt = "n", xlab = "", ylab = paste0("above the lowest", scale$note)
  )
  ticks <- path$sparsity[at %% 1 == 0 | nrow(path) <= 12]
  graphics::axis(1, at[match(ticks, path$sparsity)], ticks)
  scale$axis(2)
  graphics::lines(at, height$bic, type = "o", pch = 19, col = blue)
  graphics::points(at[best], 0, cex = 2.4, col = orange, lwd = 2)
  annotate(main, "sparsity", seeded, list(
    legend = c("DP-BIC", "loss alone", "lowest"),
    col = c(blue, grey, orange), pch = c(19, 20, 1), lty = c(1, 2, NA)
  ))
}

plot_costs <- function(privacy, main) {
  ranked <- sort(privacy$costs, decreasing = TRUE)
  costs <- c(`all releases` = privacy$spent, utils::head(ranked, most_bars))
  overlap <- sum(ranked) > privacy$spent * (1 + 1e-9)
  if (length(ranked) > most_bars) {
    main <- paste0(main, ": ", most_bars, " of ", length(ranked), " kinds")
  }
  row_chart(
    names(costs), range(0, costs),
    function(rows) bars(rows, 0, costs, ifelse(rows == 1, orange, blue)), main,
    paste0("cost in rho (zCDP)", if (overlap) "; work on disjoint rows costs its maximum"),
    privacy$seeded,
    beside = if (privacy$spent > 0) percent_text(costs / privacy$spent)
  )
}

#' @rdname plot.privlm
#' @export
plot.privlm_budget <- function(x, main = NULL, ...) {
  warn_unused("plot", ...)
  state <- summary(x)
  calls <- state$calls
  labels <- sprintf("%d. %s %s", seq_len(nrow(calls)), calls$analysis, calls$model)
  shares <- calls$share
  notes <- sprintf("epsilon %.4g", calls$epsilon)
  if (length(shares) > most_bars) {
    early <- seq_len(length(shares) - most_bars + 1)
    labels <- c(paste("calls 1 to", length(early)), labels[-early])
    shares <- c(sum(shares[early]), shares[-early])
    notes <- c("", notes[-early])
  }
  shares <- c(shares, max(0, 1 - sum(shares)))
  notes <- c(notes, sprintf("epsilon %.4g", state$remaining_epsilon))
  draw <- function(rows) {
    ends <- 100 * cumsum(shares)
    bars(rows, ends - 100 * shares, ends, ifelse(rows == length(rows), grey, blue))
  }
  row_chart(
    c(labels, "left"), c(0, 100), draw,
    if (is.null(main)) paste0("Budget (", privacy_text(state), ")") else main,
    "percent of the total rho (zCDP)",
    beside = paste(percent_text(shares), notes, sep = "  ")
  )
  invisible(x)
}
