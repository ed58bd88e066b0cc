//! A table's `lx` and `dx`, from either of them, from probabilities or from rates.

use super::{Table, refill};
use crate::input::Input;
use crate::note::Stop;
use crate::options::{AxRule, Rules};
use crate::sums;
use crate::table::interval::{self, Interval, survive};

impl Table {
    pub(super) fn fill_from_deaths(&mut self, dx: &[f64]) {
        refill(&mut self.dx, dx);
        sums::from_each(&mut self.lx, dx.iter().copied());
        if let Some(scale) = rescaling(self.lx[0], dx) {
            self.fill_from_deaths(&dx.iter().map(|d| d / scale).collect::<Vec<_>>());
        }
    }

    pub(super) fn fill_from_survivors(&mut self, lx: &[f64]) {
        refill(&mut self.lx, lx);
        if let Some(scale) = rescaling(lx[0], lx) {
            self.lx.iter_mut().for_each(|l| *l /= scale);
        }
        self.dx.clear();
        self.dx
            .extend(self.lx.iter().zip(&self.lx[1..]).map(|(l, next)| l - next));
        self.dx.push(self.lx[lx.len() - 1]);
    }

    /// Whoever is alive at the last age dies in that interval, whatever its `qx` says.
    pub(super) fn fill_from_probabilities(&mut self) {
        let n = self.ages.len();
        self.qx.resize(n, 1.0);
        self.qx[n - 1] = 1.0;
        self.lx.resize(n, 0.0);
        self.dx.resize(n, 0.0);
        let mut alive = 1.0;
        for ((l, d), &q) in self.lx.iter_mut().zip(&mut self.dx).zip(&self.qx) {
            *l = alive;
            *d = survive(&mut alive, q, 1.0);
        }
    }

    pub(super) fn fill_from_rates(&mut self, input: &Input, rules: &Rules) -> Result<(), Stop> {
        self.fill_known_ax(input, rules)?;
        for &i in &self.grid.by_rates {
            if !self.is_sourced(i) {
                self.ax[i] = self.grid.steps[i]
                    .ax(i, |j| self.given_rate(j), self.sex)
                    .value;
            }
        }
        // Without branches, so that it is vectorised; the few intervals that fail are done again.
        self.qx.resize(self.len(), 0.0);
        let mut allowed = true;
        let intervals = self.mx.iter().zip(&self.grid.widths);
        for ((q, &a), (&m, &n)) in self.qx.iter_mut().zip(&self.ax).zip(intervals) {
            *q = interval::probability(m, n, a);
            allowed &= Interval::allows(m, n, a);
        }
        if !allowed {
            for (i, &n) in self.grid.widths.iter().enumerate() {
                let Interval { q, a } = Interval::new(self.mx[i], n, self.ax[i]);
                if let Some(sourced) = self.sourced.get_mut(i) {
                    *sourced &= a == self.ax[i];
                }
                (self.qx[i], self.ax[i]) = (q, a);
            }
        }
        self.fill_from_probabilities();
        self.open |= rules.ax == AxRule::ConstantHazard && rules.omega.is_some();
        Ok(())
    }
}

/// What to divide by, if products of values on this radix would overflow or vanish.
fn rescaling(radix: f64, values: &[f64]) -> Option<f64> {
    (radix > 0.0 && !(1e-30..1e30).contains(&radix))
        .then(|| values.iter().copied().fold(0.0, f64::max))
}
