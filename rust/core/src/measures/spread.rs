//! Life expectancy, and how unequal the lifespans of one table are.

use serde::{Deserialize, Serialize};

use super::Measure;
use crate::sums;
use crate::table::Table;
use crate::table::tail;

/// A measure of one table.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum OneSide {
    Ex,
    Sd,
    Iqr,
    Gini,
    Edagger,
    Entropy,
}

/// Sums from each age on. Times are counted from the last age, which keeps late sums exact.
#[derive(Clone, Debug, Default)]
pub struct Spread {
    /// Of the time of death and of its square, from the row `first` on.
    moments: [Vec<f64>; 2],
    first: usize,
    apart: Vec<f64>,
    lost: Vec<f64>,
    ex: Vec<f64>,
}

impl Spread {
    /// Takes the sums that `measures` need, those of `ex` and `sd` always: from every row, or
    /// more quickly from the `only` one.
    pub fn prepare(&mut self, table: &Table, measures: &[Measure], only: Option<usize>) {
        let n = table.len();
        let (ages, ax, dx) = (&table.ages[..n], &table.ax[..n], &table.dx[..n]);
        let wants = |measure| measures.contains(&Measure::OneSide(measure));
        let last = ages[n - 1];
        let time = |age: f64, a: f64| age - last + a;
        let terms = |[age, a, d]: [f64; 3]| [d * time(age, a), d * time(age, a) * time(age, a)];
        if let Some(row) = only.filter(|_| !wants(OneSide::Gini)) {
            let sums = sums::of_all([&ages[row..], &ax[row..], &dx[row..]], terms);
            self.first = row;
            for (moments, sum) in self.moments.iter_mut().zip(sums) {
                moments.clear();
                moments.push(sum);
            }
        } else {
            self.first = 0;
            for (k, moments) in self.moments.iter_mut().enumerate() {
                sums::from_each(moments, (0..n).map(|i| terms([ages[i], ax[i], dx[i]])[k]));
            }
        }
        if wants(OneSide::Gini) {
            let apart = |i: usize| match self.moments[0].get(i + 1) {
                Some(later) => dx[i] * (later - time(ages[i], ax[i]) * table.lx[i + 1]),
                None => 0.0,
            };
            sums::from_each(&mut self.apart, (0..n).map(apart));
        }
        if wants(OneSide::Edagger) || wants(OneSide::Entropy) {
            table.expectancies(&mut self.ex);
            let ex = &self.ex;
            let lost = |i: usize| match ages.get(i + 1) {
                Some(next) => dx[i] * (ex[i] + ax[i] / (next - ages[i]) * (ex[i + 1] - ex[i])),
                None => dx[i] * ex[i],
            };
            sums::from_each(&mut self.lost, (0..n).map(lost));
        }
    }

    /// One measure at one `row`, of a table that has not been prepared.
    pub fn once(&mut self, table: &Table, measure: OneSide, row: usize) -> f64 {
        self.prepare(table, &[Measure::OneSide(measure)], Some(row));
        self.value(table, measure, row)
    }

    /// The measure of the life that remains at `row`.
    pub fn value(&self, table: &Table, measure: OneSide, row: usize) -> f64 {
        let alive = table.lx[row];
        let moment = |k: usize| self.moments[k][row - self.first] / alive;
        let mean = moment(0);
        let ex = mean + (table.ages[table.len() - 1] - table.ages[row]);
        // Where all die at once, all lifespans are equal.
        let over_ex = |years: f64| if ex > 0.0 { (years / ex).max(0.0) } else { 0.0 };
        match measure {
            OneSide::Ex => ex,
            OneSide::Sd => (moment(1) - mean * mean).max(0.0).sqrt(),
            OneSide::Iqr => age_left(table, alive / 4.0) - age_left(table, alive * 0.75),
            OneSide::Gini => over_ex(self.apart[row] / (alive * alive)),
            OneSide::Edagger => self.lost[row] / alive,
            OneSide::Entropy => over_ex(self.lost[row] / alive),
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
