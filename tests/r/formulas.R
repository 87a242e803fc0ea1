# R's model matrices for tests/regression/test_formula.py. Run from this folder: Rscript formulas.R
library(splines)
set.seed(1)
d <- data.frame(
  age = sample(35:95, 24), sex = rep(1:2, 12), stage = sample(rep(0:3, 6)), tum.size = round(runif(24, 1, 9), 1),
  site = sample(rep(c("colon", "rectum", "anus"), 8)), center = rep(1:3, each = 8), yr = sample(1975:1994, 24, TRUE)
)
d$age[23:24] <- c(20, 110) # The last four rows are new to the fit
formulas <- c(
  "I(age^2) + I(-age^2 / 10) + log(age^2 + 1) + I(age^-1) + I(2^stage) + I(yr^6)",
  "factor(stage) + as.factor(sex) + factor(center)",
  "ns(age, 3) + splines::ns(tum.size, df = 1)",
  "ns(age, knots = c(70, 55), Boundary.knots = c(45, 85))",
  "bs(tum.size, knots = 5, Boundary.knots = c(0, 10))",
  "poly(age, 3) + poly(yr, 2, raw = TRUE) + scale(tum.size)",
  "relevel(factor(stage), ref = '2') + relevel(factor(site), 'rectum') + relevel(factor(center), ref = 3)",
  "factor(stage, levels = c(3, 0, 1, 2), labels = c('d', 'a', 'b', 'c'))",
  "ifelse(age > 70, tum.size, 0) + ifelse(sex == 1, 'm', 'f')",
  "I(stage %in% c(1, 3)) + I(site %in% c('colon', 'anus')) + I(age * stage %in% 2:3) + I(!stage %in% 1)",
  "I(age > 60 & sex == 1) + I(age < 50 | stage == 3 & sex == 2) + I(!(age > 60) | site != 'colon')",
  "I((age > 60) + (stage > 1)) + I((age > 60) - (sex == 2)) + as.numeric(age > 60)",
  "log(tum.size) + sqrt(tum.size) + log(age, 2) + pmin(age, 80) + pmax(age - 70, 0) + floor(age / 10L)",
  "cut(age, c(0, 60, 75, Inf)) + cut(tum.size, seq(1, 9, by = 4), right = FALSE, include.lowest = TRUE)",
  "(age + factor(sex) + tum.size)^2 - age:tum.size",
  "site * factor(stage)",
  "site / age",
  "I(age > 65) / tum.size",
  "I(age > 65):tum.size + I(sex == 1):yr",
  "tum.size + I(age > 65):tum.size",
  "I(age > 65) / I(sex == 1)",
  "age %in% factor(stage)",
  "yr * age %in% site",
  "as.numeric(age > 65):tum.size + pmax(age > 65, sex == 1):yr + as.numeric(factor(center))"
)
rows <- lapply(formulas, function(text) {
  frame <- model.frame(as.formula(paste("~", text)), d[1:20, ])
  new <- model.frame(terms(frame), d, xlev = .getXlevels(terms(frame), frame))
  x <- model.matrix(terms(frame), new)
  data.frame(formula = text, t(x)[-1, , drop = FALSE], row.names = NULL)
})
write.csv(d, "formula_patients.csv", row.names = FALSE)
write.csv(do.call(rbind, rows), "formula_matrices.csv", row.names = FALSE)
