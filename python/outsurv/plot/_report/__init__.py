"""The page that `outsurv.report` writes."""
