# lme4 is the peer: the criterion must be within 1e-4 of its own, or better.

expect_as_good_as_lmer <- function(formula, data, REML = TRUE) {
  expect_no_warning(fit <- quiet_lmm(formula, data, REML = REML))
  peer <- quiet_lmer(formula, data, REML = REML)
  expect_lt(deviance(fit), -2 * c(logLik(peer)) + 1e-4, label = deparse1(formula))
  # Better must not mean another function: lme4's own, at our estimates, gives our value.
  theta <- unlist(lapply(fit$roots, function(root) {
    lower <- t(qr.R(qr(t(root), tol = 0)))
    lower[lower.tri(lower, diag = TRUE)]
  }))
  criterion <- quiet_lmer(formula, data, REML = REML, devFunOnly = TRUE)
  expect_equal(deviance(fit), criterion(theta), tolerance = 1e-8, label = deparse1(formula))
}

package_data <- function(name, package) {
  as.data.frame(get(utils::data(list = name, package = package, envir = environment())))
}

check_examples <- function(examples, package) {
  for (i in seq_along(examples)) {
    data <- package_data(names(examples)[i], package)
    expect_as_good_as_lmer(examples[[i]], data, REML = i %% 3 != 0)
  }
}

test_that("lme4's examples", {
  need_package("lme4")
  check_examples(package = "lme4", list(
    sleepstudy = Reaction ~ Days + (Days | Subject),
    sleepstudy = Reaction ~ Days + (Days || Subject),
    sleepstudy = Reaction ~ Days + (1 | Subject) + (0 + Days | Subject),
    Dyestuff = Yield ~ 1 | Batch, Dyestuff2 = Yield ~ 1 + (1 | Batch),
    Pastes = strength ~ (1 | batch / cask), Penicillin = diameter ~ (1 | plate) + (1 | sample),
    cake = angle ~ recipe * temperature + (1 | recipe:replicate),
    Arabidopsis = log1p(total.fruits) ~ nutrient * amd + (1 | reg / popu / gen),
    grouseticks = log1p(TICKS) ~ YEAR + cHEIGHT + (1 | BROOD) + (1 | LOCATION)
  ))
  ratings <- lme4::InstEval[as.integer(lme4::InstEval$d) <= 150, ]
  expect_as_good_as_lmer(y ~ service + (1 | s) + (1 | d) + (1 | dept), ratings)
})

test_that("mlmRev's examples", {
  need_package("lme4", "mlmRev")
  check_examples(package = "mlmRev", list(
    Exam = normexam ~ standLRT + sex + schgend + (standLRT | school),
    Chem97 = score ~ gcsecnt + (1 | school) + (1 | lea), Early = cog ~ age * trt + (age | id),
    Gcsemv = written ~ gender + (1 | school), Hsb82 = mAch ~ meanses * cses + (cses | school),
    Oxboys = height ~ poly(age, 4) + (age + I(age^2) | Subject),
    ScotsSec = attain ~ verbal * sex + (1 | primary) + (1 | second),
    bdf = langPOST ~ IQ.ver.cen + avg.IQ.ver.cen + (IQ.ver.cen | schoolNR),
    egsingle = math ~ year + (1 | childid) + (year | schoolid)
  ))
  pupils <- mlmRev::star[as.integer(mlmRev::star$sch) <= 8, ]
  expect_as_good_as_lmer(math ~ gr + sx + (1 | id) + (1 | tch) + (yrs | sch), pupils)
})

test_that("nlme's examples", {
  need_package("lme4")
  check_examples(package = "nlme", list(
    Orthodont = distance ~ age * Sex + (age | Subject), Rail = travel ~ (1 | Rail),
    ergoStool = effort ~ Type + (1 | Subject), Machines = score ~ Machine + (1 | Worker / Machine),
    Machines = score ~ Machine + (0 + Machine | Worker),
    Oats = yield ~ ordered(nitro) * Variety + (1 | Block / Variety),
    Pixel = pixel ~ day + I(day^2) + (day | Dog) + (1 | Dog:Side),
    Oxide = Thickness ~ (1 | Lot / Wafer), BodyWeight = weight ~ Time * Diet + (Time | Rat),
    IGF = conc ~ age + (age | Lot), MathAchieve = MathAch ~ SES + Sex + (SES | School),
    Assay = logDens ~ sample * dilut + (1 | Block) + (1 | Block:sample) + (1 | Block:dilut),
    Alfalfa = Yield ~ Date * Variety + (1 | Block / Variety),
    Wafer = current ~ voltage + I(voltage^2) + (voltage || Wafer) + (1 | Wafer:Site),
    Ovary = follicles ~ sin(2 * pi * Time) + cos(2 * pi * Time) + (sin(2 * pi * Time) | Mare),
    Dialyzer = rate ~ poly(pressure, 4) * QB + (pressure + I(pressure^2) | Subject),
    RatPupWeight = weight ~ sex * Treatment + Lsize + (1 | Litter),
    Milk = protein ~ Time + Diet + (Time | Cow), Meat = score ~ Storage + (1 | Block / Pair),
    Gun = rounds ~ Method * Physique + (1 | Team), PBG = deltaBP ~ dose + (1 | Rabbit / Run),
    Spruce = logSize ~ days + (1 | plot) + (days | Tree),
    Wheat = DryMatter ~ fertilizer + (1 | Tray)
  ))
})

test_that("small unbalanced designs near the boundary", {
  need_package("lme4")
  formulas <- list(
    y ~ x + (1 | a), y ~ x + (x | a), y ~ x + (x || a), y ~ (1 | a) + (1 | b), y ~ x + (1 | c / b),
    y ~ x + (x + z | b), y ~ f + (x | a) + (x | c), y ~ 0 + (0 + x | a) + (1 | b) + (1 | c)
  )
  for (seed in 1:48) {
    withr::local_seed(seed)
    d <- simulated_groups(sample(22:45, 1), c(sample(4:9, 1), 5, 3), sample(c(0, 0.2, 0.6), 1))
    expect_as_good_as_lmer(formulas[[seed %% 8 + 1]], d, REML = seed %% 3 == 0)
  }
})

test_that("the methods give what lme4's give", {
  need_package("lme4")
  d <- model_catalogue()$crossed[[2]]
  d$y[c(3, 50)] <- NA
  formula <- y ~ x + f + offset(z) + (x | a) + (x || b) + (1 | c:f)
  contrasts <- list(f = "contr.sum")
  fit <- quiet_lmm(formula, d, weights = w, subset = x > -2, offset = x / 3,
                   na.action = na.exclude, contrasts = contrasts)
  peer <- quiet_lmer_test(formula, d, weights = d$w, subset = d$x > -2, offset = d$x / 3,
                          na.action = na.exclude, contrasts = contrasts)
  expect_same <- function(f) expect_equal(f(fit), f(peer), tolerance = 1e-3)
  for (f in list(fixef, sigma, logLik, AIC, BIC, nobs, df.residual, fitted, residuals)) {
    expect_same(f)
  }
  expect_same(function(m) unname(residuals(m, "pearson", scaled = TRUE)))
  expect_same(function(m) as.matrix(vcov(m)))
  expect_same(function(m) unclass(coef(m)))
  expect_same(function(m) as.data.frame(VarCorr(m)))
  expect_same(function(m) as.data.frame(ranef(m))[c("grpvar", "condval", "condsd")])
  expect_same(function(m) attr(ranef(m)$a, "postVar"))
  expect_same(function(m) model.matrix(m)[, ])
  expect_setequal(names(model.frame(fit)), names(model.frame(peer)))
})
