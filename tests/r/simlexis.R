# Epi's simLexis on its DMlate, with insulin as the intermediate state. Run from this folder: Rscript simlexis.R
# The models are parametric, so that both sides fit the same rates. Men diagnosed at 60 in 1996 start without insulin.
suppressMessages(library(Epi))
data(DMlate)
lexis <- Lexis(entry = list(per = dodm, age = dodm - dobth, tfd = 0), exit = list(per = dox),
  exit.status = factor(!is.na(dodth), labels = c("DM", "Dead")), data = subset(DMlate, dox > dodm), notes = FALSE)
lexis <- cutLexis(lexis, lexis$doins, "per", new.state = "Insulin", new.scale = "since", precursor.states = "DM")
bands <- splitLexis(lexis, c(0.25, 0.5, 1:15), "tfd")
treated <- splitLexis(subset(bands, lex.Cst == "Insulin"), c(0.5, 2), "since")
untreated <- subset(bands, lex.Cst == "DM")

fit <- function(formula, rows) glm(formula, poisson, rows, offset = log(lex.dur))
rates <- list(
  DM = list(
    Insulin = fit(lex.Xst == "Insulin" ~ age + sex + exp(-2 * tfd) + tfd, untreated),
    Dead = fit(lex.Xst == "Dead" ~ age + per + sex + exp(-2 * tfd), untreated)),
  Insulin = list(
    Dead = fit(lex.Xst == "Dead" ~ age + sex + exp(-2 * since) + I(tfd - since), treated)))

man <- untreated[1, c(timeScales(lexis), "lex.Cst", "sex")]
man[, c("per", "age", "tfd", "since")] <- list(1996, 60, 0, NA)
man$sex[] <- "M"
attributes(man)[c("time.scales", "time.since")] <- attributes(lexis)[c("time.scales", "time.since")]

# The same probabilities without noise, by plain sums over steps of 0.002 years.
times <- c(1, 2, 5, 10)
t <- seq(0.001, 10, 0.002)
hazards <- sapply(rates$DM, predict, data.frame(age = 60 + t, per = 1996 + t, tfd = t, sex = "M", lex.dur = 0.002), type = "response")
untouched <- exp(-cumsum(rowSums(hazards)))
entering <- hazards[, "Insulin"] * untouched * exp(rowSums(hazards) / 2)
staying <- function(i, n) {
  h <- 0.002 * exp(cbind(1, 60 + t[i:n], 0, exp(-2 * (t[i:n] - t[i])), t[i]) %*% coef(rates$Insulin$Dead))
  exp(h[1] / 2 - sum(h))
}
insulin <- sapply(500 * times, function(n) sum(entering[1:n] * sapply(1:n, staying, n)))
write.csv(round(data.frame(time = times, DM = untouched[500 * times], Insulin = insulin), 7), "simlexis_sums.csv", row.names = FALSE)

set.seed(24)
batch <- function() nState(simLexis(rates, man, N = 10000, t.range = 10.1, n.int = 102), times, 0, "tfd")
counts <- Reduce(`+`, replicate(5, unclass(batch()), simplify = FALSE))
write.csv(data.frame(time = times, counts[, c("DM", "Insulin", "Dead")]), "simlexis.csv", row.names = FALSE)
