# Writes the R and SAS files of this folder, with invented values. Needs the package haven.
library(haven)

women <- data.frame(
  caseid = c("  1  2", "Bénin", NA),
  age = c(25L, NA, 49L),
  weight = c(0.5, NA, 1.25),
  ceb = c(0, 3, NaN),
  married = c(TRUE, NA, FALSE),
  place = factor(c("urban", NA, "rural"), levels = c("urban", "rural", "camp")),
  born = as.Date(c("1980-02-29", "1959-12-31", NA)),
  seen = as.POSIXct(c("2015-01-01 00:30", NA, "2015-06-30 23:00"), tz = "Asia/Kolkata")
)
saveRDS(women, "women.rds")
save(women, file = "women.rda", compress = "xz", version = 2)

rates <- data.frame(age = seq(15, 45, 5), asfr = c(0.02, 0.06, 0.1, 0.08, 0.03, 0.008, 0.002))
# A sequence and a conversion are stored in R's compact forms.
compact <- data.frame(id = 1:3, text = as.character(4:6), row.names = c("Peru", "Chad", "Mali"))
nested <- list(empty = rates[0, ], odd = data.frame(n = 1:2, all = I(list(1, 2:3))))
labelled <- tibble::tibble(
  v025 = labelled(c(2, 1, 2), c(urban = 1, rural = 2)),
  v201 = labelled(c(3, 98, tagged_na("a")), c("don't know" = 98, refused = tagged_na("a"))),
  v133 = labelled_spss(c(5, 12, 95), na_range = c(90, 99))
)
note <- "not a table"
save(rates, compact, nested, labelled, note, file = "workspace.RData", compress = "bzip2")
saveRDS(
  data.frame(age = 17:15, id = as.character(c(7L, NA, 9L)), rate = as.character(c(0.5, 2, NA))),
  "compact.rds"
)
saveRDS(matrix(1:4, 2), "matrix.rds")

sas <- women[c("caseid", "age", "weight", "born")]
sas$cmc <- structure(c(1300, 1301, tagged_na("A")), format.sas = "DATEFMT")
write_xpt(sas, "women.xpt", version = 5)
write_sas(sas, "women.sas7bdat")
