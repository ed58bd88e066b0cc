"""Draw the picture of the README: python scripts/make_picture.py"""

from pathlib import Path

import outsurv
from outsurv import plot

tables = outsurv.demo_data()
size = {"width": 380, "height": 240}
left = plot.distributions(tables.filter(year=2019)).properties(**size)
right = plot.trend(outsurv.period(tables, from_age=[0, 65])).properties(**size)
picture = (left | right).configure_legend(orient="bottom")
plot.save(picture, Path(__file__).parent.parent / "docs/img/outsurvival.png", scale=1.5)
