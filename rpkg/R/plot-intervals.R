# A vast interval runs off the axis of ratios, rather than squeeze the others to points.
widest_log_ratio <- log(1000)

interval_table <- function(fit, level) {
  whole <- stats::qnorm((1 + level) / 2) * fit$std.error
  # Version 1 kept no terms, and still plots without Python.
  term <- if (is.null(fit$layout)) seq_along(whole) else assignment(fit, fit$layout)
  data.frame(
    name = as.character(names(fit$coefficients)), term = term, estimate = fit$coefficients,
    error = fit$std.error, whole = whole, sampling = whole * sqrt(1 - fit$privacy.share),
    known = is.finite(whole), row.names = NULL
  )
}

plot_intervals <- function(fit, level, main) {
  table <- utils::head(interval_table(fit, level), most_rows)
  reach <- ifelse(table$known, abs(table$estimate) + table$whole, 0)
  size <- stats::ave(as.numeric(reach), table$term, FUN = function(each) max(0, each))
  shared <- any(table$known) && max(size) <= comparable * min(size[table$known])
  unit <- if (shared) 1 else pmax(size, .Machine$double.xmin)
  guides <- function() {
    if (shared) graphics::axis(1) else graphics::axis(1, at = 0)
    if (!shared) graphics::abline(h = which(diff(table$term) != 0) + 0.5, col = grey, lwd = 0.5)
  }
  interval_chart(
    table, function(values) values / unit, if (shared) interval_range(table) else c(-1, 1), guides,
    interval_text(table, identity), main,
    if (shared) "coefficient" else "coefficient, each term on its own scale",
    fit$privacy$seeded, length(fit$coefficients)
  )
}

plot_ratios <- function(fit, level, main) {
  slopes <- interval_table(fit, level)
  slopes <- slopes[slopes$term > 0, ]
  table <- utils::head(slopes, most_rows)
  xlim <- pmin(pmax(interval_range(table), -widest_log_ratio), widest_log_ratio)
  guides <- function() {
    ticks <- grDevices::axisTicks(graphics::par("usr")[1:2] / log(10), log = TRUE)
    graphics::axis(1, log(ticks), number_text(ticks))
  }
  name <- if (fit$family$family == "binomial") "Odds ratio" else "Rate ratio"
  interval_chart(
    table, identity, xlim, guides, interval_text(table, exp),
    if (is.null(main)) paste0(name, "s, with ", 100 * level, "% intervals") else main,
    paste(tolower(name), "(logarithmic)"), fit$privacy$seeded, nrow(slopes)
  )
}

interval_range <- function(table) {
  range(0, table$estimate - table$whole, table$estimate + table$whole, finite = TRUE)
}

# `placed` takes a value for each row to its place on the axis.
interval_chart <- function(table, placed, xlim, guides, beside, main, xlab, seeded, total) {
  known <- table$known
  draw <- function(rows) {
    guides()
    zero_line()
    span <- function(half, colour, width) {
      graphics::segments(
        placed(table$estimate - half)[known], rows[known], placed(table$estimate + half)[known],
        col = colour, lwd = width, lend = 1
      )
    }
    span(table$whole, orange, 2.5)
    span(table$sampling, blue, 6)
    graphics::points(placed(table$estimate)[known], rows[known], pch = 21, bg = "white")
    across <- graphics::grconvertX(c(0.03, 0.97), "npc")
    for (row in rows[!known]) {
      graphics::arrows(across[1], row, across[2], code = 3, length = 0.05, col = orange, lty = 3)
    }
  }
  key <- list(
    legend = c("with privacy noise", "sampling alone"), col = c(orange, blue), lwd = c(2.5, 6)
  )
  row_chart(table$name, xlim, draw, main, xlab, seeded, beside, key, total)
}

# With enough digits to reach the second of the standard error.
interval_text <- function(table, printed) {
  estimate <- printed(table$estimate)
  error <- estimate - printed(table$estimate - table$error)
  digits <- pmin(15, pmax(3, floor(log10(abs(estimate) / error)) + 2, na.rm = TRUE))
  end <- function(side) number_text(printed(table$estimate + side * table$whole), digits)
  text <- sprintf("%s [%s, %s]", number_text(estimate, digits), end(-1), end(1))
  replace(text, !table$known, "not identified")
}
