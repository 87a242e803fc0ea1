# mgcv's smooth of simulated deaths by age and year, with the standard error of each log rate. Run in this folder.
library(mgcv)
set.seed(1)
cells <- expand.grid(age = 50:94, year = 2008:2015)
old <- (cells$age - 50) / 45
cells$people <- round(9000 * exp(-3 * old^3))
truth <- exp(-5.6 + 3.6 * old + 0.6 * old^2 - 0.03 * (cells$year - 2012) * (1 - old))
cells$deaths <- rpois(nrow(cells), truth * cells$people)

fit <- gam(deaths ~ s(age, bs = "cr") + s(year, bs = "cr", k = 8) + ti(age, year) + offset(log(people)),
           poisson, cells, method = "REML")
logs <- predict(fit, transform(cells, people = 1), se.fit = TRUE)
cells[c("log_rate", "se")] <- round(cbind(logs$fit, logs$se.fit), 4)

# A model that the Poisson solver can be given exactly: products of cosines, with a penalty for each direction.
waves <- expand.grid(age = 0:11, year = 0:3)[-1, ]
x <- cos(pi * outer(old, waves$age)) * cos(pi * outer((cells$year - 2008) / 7, waves$year))
fit <- gam(deaths ~ x + offset(log(people)), poisson, cells, method = "REML",
           paraPen = list(x = list(diag(waves$age^4), diag(waves$year^4))))
cells$wave_log_rate <- round(log(fitted(fit) / cells$people), 5)
write.csv(cells, "fitted_table.csv", row.names = FALSE, quote = FALSE)
