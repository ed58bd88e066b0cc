//! How φ and life expectancy respond to each death rate, from one backward pass.
//!
//! Both are the mean, over a table's deaths, of a score for each interval: the share of the other
//! side that a death there outlives, or the age at death.

use crate::phi::pair::{Pair, Start};
use crate::phi::ties;
use crate::table::Table;
use crate::table::interval::{self, Interval};

/// Derivatives by each interval of one table, which needs `ax`.
#[derive(Clone, Debug, Default)]
pub struct Gradient {
    /// Through the rules too, where `ax` follows the rates.
    pub by_rate: Vec<f64>,
    /// With `ax` held.
    pub by_q: Vec<f64>,
    /// With the rate held.
    pub by_ax: Vec<f64>,
    scores: Vec<f64>,
}

impl Gradient {
    /// Of φ with equal ties, by the rates of `side`.
    pub fn of_phi(&mut self, pair: &Pair, start: Start, side: usize) {
        let (table, other) = (&pair.tables[side], &pair.aligned()[1 - side]);
        let sign = if side == 0 { 1.0 } else { -1.0 };
        self.scores.clear();
        self.scores.resize(start.own[side], 0.0);
        for (row, rank) in (start.row..).zip(ties::mid_ranks(&other.dx[start.row..])) {
            let end = other.ages.get(row + 1).unwrap_or(&f64::INFINITY);
            while table
                .ages
                .get(self.scores.len())
                .is_some_and(|age| age < end)
            {
                self.scores.push(sign * rank);
            }
        }
        self.fill(table, start.own[side], false);
    }

    /// Of life expectancy at row `from`.
    pub fn of_ex(&mut self, table: &Table, from: usize) {
        self.scores.clear();
        self.scores
            .extend(table.ages.iter().zip(&table.ax).map(|(age, a)| age + a));
        self.fill(table, from, true);
    }

    /// `timed`: the scores include `ax`.
    fn fill(&mut self, table: &Table, from: usize, timed: bool) {
        let last = table.len() - 1;
        for column in [&mut self.by_rate, &mut self.by_q, &mut self.by_ax] {
            column.clear();
            column.resize(table.len(), 0.0);
        }
        let scale = table.lx[from].recip();
        let timing = if timed { scale } else { 0.0 };
        self.by_rate[last] = -timing * table.lx[last] * table.ax[last].powi(2);
        let mut later = self.scores[last];
        for i in (from..last).rev() {
            let (q, m, a) = (table.q(i), table.rate(i), table.ax[i]);
            let n = table.ages[i + 1] - table.ages[i];
            let by_q = table.lx[i] * scale * (self.scores[i] - later);
            later = q * self.scores[i] + (1.0 - q) * later;
            let (q_by_rate, q_by_ax) = interval::probability_slopes(m, n, a);
            let by_ax = by_q * q_by_ax + timing * table.dx[i];
            (self.by_q[i], self.by_ax[i]) = (by_q, by_ax);
            self.by_rate[i] += by_q * q_by_rate;
            if table.ax_follows_rates(i) {
                let ax = table.grid.steps[i].ax(i, |j| table.given_rate(j), table.sex);
                if ax.value != a {
                    self.by_rate[i] += by_ax * Interval::constant_hazard_slope(m, n);
                } else if ax.slopes != [0.0; 3] {
                    self.by_rate[i.saturating_sub(1)] += by_ax * ax.slopes[0];
                    self.by_rate[i] += by_ax * ax.slopes[1];
                    self.by_rate[i + 1] += by_ax * ax.slopes[2];
                }
            }
        }
    }
}
