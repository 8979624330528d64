# Times survreg on each case that is named on a line of standard input.
library(survival)
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, "\t")[[1]]
  rows <- matrix(readBin(words[1], "double", 3 * as.integer(words[2])), ncol = 3)
  lower <- rows[, 1]
  upper <- rows[, 2]
  counts <- rows[, 3]
  failed <- is.finite(upper)
  if (all(lower == upper | !failed)) {
    fit <- function() survreg(Surv(lower, failed) ~ 1, dist = words[3])
  } else {
    lower[lower == 0] <- NA
    upper[!failed] <- NA
    fit <- function() survreg(Surv(lower, upper, type = "interval2") ~ 1, weights = counts, dist = words[3])
  }
  repeats <- as.integer(words[4])
  spent <- system.time(for (i in seq_len(repeats)) fitted <- fit())
  cat(sprintf("%.17g", c(sum(spent[1:2]) / repeats, coef(fitted), fitted$scale)), "\n")
  flush(stdout())
}
