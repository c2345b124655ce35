# Reads case.json and writes fit.json, in a folder that holds panel.cpp. Times are CPU seconds.
cpu <- function(work) sum(summary(system.time(work))[c("user", "system")])

compile_seconds <- cpu(TMB::compile("panel.cpp", "-O3 -march=native", framework = "TMBad"))
dyn.load(TMB::dynlib("panel"))
case <- jsonlite::fromJSON("case.json")
starts <- case$starts
scale <- case$data$reach / 2
parameters <- list(
  u = rep(0, 4), v = log(starts$sill / scale), level = starts$level, field = t(starts$field)
)

seconds <- cpu({
  model <- TMB::MakeADFun(
    case$data[c("distance", "reach", "county", "t", "y")], parameters,
    random = c("level", "field"), DLL = "panel", silent = TRUE
  )
  optimum <- nlminb(model$par, model$fn, model$gr)
  errors <- TMB::sdreport(model)
})
stopifnot(optimum$convergence == 0, errors$pdHess)

modes <- as.list(errors, "Estimate")
estimates <- c(
  model$report(model$env$last.par.best),
  list(level = modes$level, field = c(modes$field))
)
found <- list(estimates = estimates, seconds = seconds, compile_seconds = compile_seconds)
jsonlite::write_json(found, "fit.json", auto_unbox = TRUE, digits = NA)
