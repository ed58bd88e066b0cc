"""The data files of Stata, SPSS, SAS and R, for `read` and `records` alike."""
