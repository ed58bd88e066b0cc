//! Tables on coarser age grids.

use super::Table;
use crate::note::Note;
use crate::table::grid::Grid;

/// The bounds that both tables have.
///
/// A life table says nothing of deaths before its first age. Any other distribution has nothing
/// below its first bound, and so shares the other's bounds down there.
pub fn shared_ages(a: &Table, b: &Table, not_lifespan: bool) -> Result<Vec<f64>, Note> {
    let (early, late) = if a.ages[0] <= b.ages[0] {
        (a, b)
    } else {
        (b, a)
    };
    let shared = |age: &f64| late.row_of(*age).is_some() || (not_lifespan && *age < late.ages[0]);
    let ages: Vec<f64> = early.ages.iter().copied().filter(shared).collect();
    match ages[..] {
        [_, _, ..] => Ok(ages),
        _ => Err(Note::NoSharedAges),
    }
}

impl Table {
    /// Becomes `fine` summed to `ages`, each of which must be one of its bounds.
    ///
    /// Survivors and life expectancy at those ages stay as they were.
    pub fn regroup(&mut self, fine: &Table, ages: &[f64]) {
        let timed = fine.ax.len() == fine.len();
        super::refill(&mut self.ages, ages);
        for column in [
            &mut self.lx,
            &mut self.dx,
            &mut self.ax,
            &mut self.mx,
            &mut self.qx,
        ] {
            column.clear();
        }
        self.grid = Grid::default();
        (self.sex, self.open) = (fine.sex, fine.open || ages.last() < fine.ages.last());
        self.cohort = fine.cohort;
        self.cut_off = fine.cut_off && ages.last() == fine.ages.last();
        self.extrapolated = fine.extrapolated && ages.last() == fine.ages.last();
        let mut start = fine.ages.partition_point(|age| Some(age) < ages.first());
        for (i, &age) in ages.iter().enumerate() {
            let end = match ages.get(i + 1) {
                Some(next) => start + fine.ages[start..].partition_point(|age| age < next),
                None => fine.len(),
            };
            let deaths: f64 = fine.dx[start..end].iter().sum();
            // Sums round, and an interval must not have more deaths than it has survivors.
            let alive = fine.lx[start];
            self.lx.push(alive);
            self.dx.push(if end == fine.len() {
                alive
            } else {
                deaths.min(alive)
            });
            if timed {
                let times = (start..end).map(|j| fine.ages[j] - age + fine.ax[j]);
                self.ax.push(match deaths > 0.0 {
                    // A mean of one would round, and refined ties tell an exact midpoint from others.
                    true if end == start + 1 => fine.ax[start],
                    true => {
                        times
                            .zip(&fine.dx[start..end])
                            .map(|(t, d)| t * d)
                            .sum::<f64>()
                            / deaths
                    }
                    false => times.sum::<f64>() / (end - start).max(1) as f64,
                });
            }
            start = end;
        }
    }
}
