//! Life expectancy, and how unequal the lifespans of one table are.

use super::{Measure, OneSide, sums_from};
use crate::table::Table;
use crate::tail;

/// Sums from each age on. Times are counted from the last age, which keeps late sums exact.
#[derive(Clone, Debug, Default)]
pub struct Spread {
    time: Vec<f64>,
    square: Vec<f64>,
    apart: Vec<f64>,
    lost: Vec<f64>,
    ex: Vec<f64>,
}

impl Spread {
    /// Takes the sums that `measures` need; those of `ex` and `sd` always.
    pub fn prepare(&mut self, table: &Table, measures: &[Measure]) {
        let n = table.len();
        let (ages, ax, dx) = (&table.ages[..n], &table.ax[..n], &table.dx[..n]);
        let last = ages[n - 1];
        let time = |i: usize| ages[i] - last + ax[i];
        self.time.resize(n + 1, 0.0);
        self.square.resize(n, 0.0);
        self.time[n] = 0.0;
        let (mut first, mut second) = (0.0, 0.0);
        for (i, (sum, square)) in self.time.iter_mut().zip(&mut self.square).enumerate().rev() {
            first += dx[i] * time(i);
            second += dx[i] * time(i) * time(i);
            (*sum, *square) = (first, second);
        }
        let wants = |measure| measures.contains(&Measure::OneSide(measure));
        if wants(OneSide::Gini) {
            let later = |i: usize| table.lx.get(i + 1).unwrap_or(&0.0);
            sums_from(&mut self.apart, n, |i| {
                dx[i] * (self.time[i + 1] - time(i) * later(i))
            });
        }
        if wants(OneSide::Edagger) || wants(OneSide::Entropy) {
            table.expectancies(&mut self.ex);
            let ex = &self.ex;
            sums_from(&mut self.lost, n, |i| match ages.get(i + 1) {
                Some(next) => dx[i] * (ex[i] + ax[i] / (next - ages[i]) * (ex[i + 1] - ex[i])),
                None => dx[i] * ex[i],
            });
        }
    }

    /// Life expectancy at `row`, of a table that has not been prepared.
    pub fn expectancy(&mut self, table: &Table, row: usize) -> f64 {
        self.prepare(table, &[]);
        self.value(table, OneSide::Ex, row)
    }

    /// The measure of the life that remains at `row`.
    pub fn value(&self, table: &Table, measure: OneSide, row: usize) -> f64 {
        let alive = table.lx[row];
        let mean = self.time[row] / alive;
        let ex = mean + (table.ages[table.len() - 1] - table.ages[row]);
        match measure {
            OneSide::Ex => ex,
            OneSide::Sd => (self.square[row] / alive - mean * mean).max(0.0).sqrt(),
            OneSide::Iqr => age_left(table, alive / 4.0) - age_left(table, alive * 0.75),
            OneSide::Gini => (self.apart[row] / (alive * alive * ex)).max(0.0),
            OneSide::Edagger => self.lost[row] / alive,
            OneSide::Entropy => self.lost[row] / (alive * ex),
        }
    }
}

/// The age at which `left` are still alive, with deaths spread evenly over closed intervals.
fn age_left(table: &Table, left: f64) -> f64 {
    let i = table.lx.partition_point(|&l| l > left).saturating_sub(1);
    table.ages[i]
        + match table.ages.get(i + 1) {
            Some(next) => (next - table.ages[i]) * (table.lx[i] - left) / table.dx[i],
            None => tail::years_until(table, left / table.lx[i]),
        }
}
