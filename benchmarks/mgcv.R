# One additive model per time of day. Reads the rows that peers.py writes; prints the forecasts.
suppressMessages(library(mgcv))

rows <- read.csv(commandArgs(trailingOnly = TRUE)[1])
rows$day_type <- factor(ifelse(rows$holiday == 1, 6, rows$weekday))
linear <- c("day_type", "holiday", "before", "after", "year_end", "summer_time", "row",
            "latest_day", "day7", "last", "mean1", "mean7", grep("^change_", names(rows), value = TRUE))
curves <- sprintf("s(%s, bs = 'cr', k = 6)", c("temperature", "t_mean6", "t_mean36", "t_max"))

forecast <- rep(NA, nrow(rows))
for (end in unique(rows$fitted_at[rows$fitted_at > 0])) {
  for (time in unique(rows$slot)) {
    past <- na.omit(rows[rows$row < end & rows$slot == time, ])
    season <- if (nrow(past) > 365) "s(day_of_year, bs = 'cc', k = 20)"
    model <- suppressWarnings(bam(reformulate(c(linear, curves, season), "load"), data = past,
                                  knots = list(day_of_year = c(0, 365.25)), discrete = TRUE))
    ahead <- rows$fitted_at == end & rows$slot == time
    if (any(ahead)) forecast[ahead] <- predict(model, rows[ahead, ], discrete = FALSE)
  }
}
cat(forecast[rows$fitted_at > 0], sep = "\n")
