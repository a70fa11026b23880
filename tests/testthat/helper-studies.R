# Knits inst/studies/<name>.Rmd, its figures and inline code too, and gives its variables. The
# script studies/<name>.R runs first, and stands in for the chunks whose labels start with `data` or
# `sizes`: it defines what they define, small and simulated.
run_study <- function(name) {
  need_package("knitr")
  study <- system.file("studies", paste0(name, ".Rmd"), package = "trialmix", mustWork = TRUE)
  stand_in <- testthat::test_path("studies", paste0(name, ".R"))
  variables <- new.env(parent = globalenv()) # As for a user, only the exports are in sight.
  withr::local_seed(1)
  withr::local_options(options()[c("digits", "width")])
  if (file.exists(stand_in)) sys.source(stand_in, variables)

  # A study's workers start in this folder, and may still be closing when the study has ended.
  withr::local_dir(withr::local_tempdir(.local_envir = testthat::teardown_env()))
  attached <- search()
  withr::defer(for (package in setdiff(search(), attached)) detach(package, character.only = TRUE))
  withr::defer(lapply(list(knitr::opts_chunk, knitr::opts_hooks, knitr::opts_knit),
                      function(settings) settings$restore()))
  knitr::opts_knit$set(root.dir = getwd())
  knitr::opts_chunk$set(error = FALSE, dev = "png", dpi = 30, fig.width = 7, fig.height = 4)
  knitr::opts_hooks$set(label = function(options) {
    if (grepl("^(data|sizes)($|-)", options$label)) options$eval <- FALSE
    options
  })
  knitr::knit(study, "study.md", envir = variables, quiet = TRUE)
  variables
}
