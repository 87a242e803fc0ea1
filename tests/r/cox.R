# Stratified Cox models with delayed entry, ties, clusters and weights, from survival. Run in this folder.
library(survival)
set.seed(1)
n <- 200
rows <- data.frame(x = round(rnorm(n), 2), group = rbinom(n, 1, 0.4), site = sample(1:3, n, TRUE), ward = sample(1:40, n, TRUE),
                   w = sample(1:4, n, TRUE) / 2, entry = rbinom(n, 3, 0.3), dead = rbinom(n, 1, 0.7))
rows$exit <- with(rows, entry + ceiling(rexp(n, 0.2 * exp(0.5 * x) * site)))
write.csv(rows, "cox_rows.csv", row.names = FALSE)

answers <- NULL
for (ties in c("efron", "breslow")) {
  model <- Surv(entry, exit, dead) ~ x + group + strata(site)
  fit <- coxph(model, rows, ties = ties, eps = 1e-11)
  robust <- coxph(model, rows, ties = ties, eps = 1e-11, cluster = ward)
  weighted <- coxph(Surv(entry, exit, dead) ~ x + group, rows, weights = w, ties = ties, eps = 1e-11)
  curve <- summary(survfit(fit, data.frame(x = 1, group = 1, site = 2)), times = c(2, 5))
  answers <- rbind(answers, data.frame(ties, estimate = coef(fit), se = sqrt(diag(vcov(fit))), robust = sqrt(diag(vcov(robust))),
    weighted = coef(weighted), concordance = fit$concordance[["concordance"]], survival = c(curve$surv), survival_se = c(curve$std.err)))
}
write.csv(answers, "cox.csv", row.names = FALSE)

medians <- quantile(survfit(Surv(exit - entry + ward / 50, dead) ~ site, rows, conf.type = "log-log"), 0.5)
write.csv(data.frame(site = 1:3, lapply(medians, c)), "cox_medians.csv", row.names = FALSE)
