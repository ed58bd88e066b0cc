//! A table's `ax`: the source's own where it has one, and otherwise by rule.

use super::{Table, refill};
use crate::difference::slope_at;
use crate::fault::Fault;
use crate::input::{Input, Role};
use crate::options::{AxRule, Rules};
use crate::table::check;
use crate::table::interval::{self, Interval};
use crate::table::tail;

/// The columns that imply `ax`, together with `lx`.
const IMPLYING: [Role; 3] = [Role::PersonYears, Role::Tx, Role::Ex];
/// An `ax` implied by rounded columns is used if rounding moves it by at most this share of the width.
const PRECISE: f64 = 0.05;
/// Jallbjørn and Jarner's age of truncation.
const OMEGA: f64 = 110.0;

impl Table {
    /// Sets `ax` to the source's, or else to what its rule fixes, and to NaN where neither does.
    pub(super) fn fill_known_ax(&mut self, input: &Input, rules: &Rules) -> Result<(), Fault> {
        let implies = input.has(Role::Lx) && IMPLYING.iter().any(|&role| input.has(role));
        self.sourced.clear();
        if rules.ax != AxRule::Source || !(input.has(Role::Ax) || implies) {
            refill(&mut self.ax, &self.grid.fixed);
            self.ax.push(f64::NAN);
            return Ok(());
        }
        self.ax.clear();
        let mut complete = false;
        if input.has(Role::Ax) {
            complete = check::column(input, Role::Ax)?;
            let (given, widths) = (input.column(Role::Ax), &self.grid.widths);
            let outside = || given.iter().zip(widths).map(|(a, width)| a > width);
            // No early exit, so that the usual, clean case is one vectorised pass.
            if outside().fold(false, |any, outside| any | outside) {
                let i = outside().take_while(|outside| !outside).count();
                return Err(Fault::AxOutside {
                    age: self.ages[i],
                    value: given[i],
                    width: widths[i],
                });
            }
            self.ax.extend_from_slice(&given[..widths.len()]);
        }
        self.ax.resize(self.len(), f64::NAN);
        if complete {
            self.sourced.resize(self.len() - 1, true);
            return Ok(());
        }
        for role in IMPLYING
            .into_iter()
            .filter(|&role| implies && input.has(role))
        {
            self.imply_ax(input, role);
        }
        for (a, &fixed) in self.ax.iter_mut().zip(&self.grid.fixed) {
            self.sourced.push(!a.is_nan());
            *a = if a.is_nan() { fixed } else { *a };
        }
        Ok(())
    }

    /// From L = n·l' + a·d, where L is given by the column `role`.
    fn imply_ax(&mut self, input: &Input, role: Role) {
        let (unit, unit_lx) = (
            rounding(input.column(role)),
            rounding(input.column(Role::Lx)),
        );
        for (i, (a, &n)) in self.ax.iter_mut().zip(&self.grid.widths).enumerate() {
            let (l, next) = (input.at(Role::Lx, i), input.at(Role::Lx, i + 1));
            let (here, after) = (input.at(role, i), input.at(role, i + 1));
            let (lived, error) = match role {
                Role::PersonYears => (here, unit / 2.0),
                Role::Tx => (here - after, unit),
                _ => (l * here - next * after, unit * l + unit_lx * here),
            };
            let implied = (lived - n * next) / (l - next);
            let error = error + n * unit_lx / 2.0 + 1e-13 * l * here.min(1e3);
            if a.is_nan() && error <= PRECISE * n * (l - next) && implied > 0.0 && implied < n {
                *a = implied;
            }
        }
    }

    /// Completes `ax`, the open interval's included.
    pub(super) fn fill_timing(&mut self, input: &Input, rules: &Rules) -> Result<(), Fault> {
        let last = self.len() - 1;
        if !self.is_from_rates() {
            self.fill_known_ax(input, rules)?;
        }
        self.ax[last] = self.open_ax(input, rules);
        if !self.is_from_rates() {
            self.solve_ax(input);
        }
        if self.ax[last].is_nan() {
            self.extrapolated = true;
            self.ax[last] = self
                .assumed_open_ax(rules)
                .unwrap_or_else(|| tail::life_left(self));
        }
        Ok(())
    }

    /// Half the last width, for an open interval that has no rate and no tail to extrapolate.
    fn assumed_open_ax(&self, rules: &Rules) -> Option<f64> {
        match self.grid.widths.last() {
            Some(width) if rules.not_lifespan || self.lx[self.len() - 1] == 0.0 => {
                Some(width / 2.0)
            }
            Some(_) => None,
            None => Some(0.5),
        }
    }

    /// Adds `weight` times the derivatives of the open interval's `ax`, in a table built from rates.
    pub fn add_open_ax_slopes(
        &self,
        rules: &Rules,
        weight: f64,
        by_dx: &mut [f64],
        by_rate: &mut [f64],
    ) {
        let last = self.len() - 1;
        if !self.extrapolated {
            by_rate[last] +=
                weight * slope_at(self.mx[last], |rate| self.open_ax_of_rate(rate, rules));
        } else if self.assumed_open_ax(rules).is_none() {
            tail::add_life_left_slopes(self, weight, by_dx, by_rate);
        }
    }

    /// Life expectancy at the last age, where the open interval has this rate.
    fn open_ax_of_rate(&self, rate: f64, rules: &Rules) -> f64 {
        if rules.ax != AxRule::ConstantHazard {
            return if self.cut_off { 0.0 } else { rate.recip() };
        }
        let width = rules.omega.unwrap_or(OMEGA) - self.ages[self.len() - 1];
        if width > 0.0 {
            interval::years_lived(rate, width)
        } else {
            0.0
        }
    }

    /// Life expectancy at the last age as the source has it, or NaN.
    fn open_ax(&self, input: &Input, rules: &Rules) -> f64 {
        let last = self.len() - 1;
        let at = |role| input.at(role, last);
        let rate = self.mx.get(last).copied();
        if let (AxRule::ConstantHazard, Some(m)) = (rules.ax, rate) {
            return self.open_ax_of_rate(m, rules);
        }
        if self.cut_off {
            return 0.0;
        }
        if self.doubtful_end.is_some() {
            return f64::NAN;
        }
        // In a table that merely stops, the last row's ax, Lx and mx are those of one year.
        let if_open = |value: f64| {
            if self.says_last_is_closed {
                f64::NAN
            } else {
                value
            }
        };
        let by_rate = rate.map_or(f64::NAN, f64::recip);
        [
            if_open(by_rate),
            at(Role::Ex),
            at(Role::Tx) / at(Role::Lx),
            if_open(at(Role::Ax)),
            if self.open {
                at(Role::PersonYears) / at(Role::Lx)
            } else {
                f64::NAN
            },
            by_rate,
            if_open(at(Role::Mx).recip()),
            if_open(
                self.count(input, Role::Exposure, last) / self.count(input, Role::Deaths, last),
            ),
        ]
        .into_iter()
        .find(|&a| a > 0.0 && a.is_finite())
        .unwrap_or(f64::NAN)
    }

    /// The rules take rates, which depend on `ax` in turn; the two are iterated until they agree.
    fn solve_ax(&mut self, input: &Input) {
        for &i in &self.grid.by_rates {
            if !self.is_sourced(i) {
                self.ax[i] = self.grid.widths[i] / 2.0;
            }
        }
        for _ in 0..50 {
            let mut moved = 0.0_f64;
            for &i in &self.grid.by_rates {
                let (step, q) = (self.grid.steps[i], self.q(i));
                if self.is_sourced(i) || q >= 1.0 {
                    continue;
                }
                let rate = |j: usize| match input.at(Role::Mx, j) {
                    given if given > 0.0 && given.is_finite() => given,
                    _ => self.rate(j),
                };
                let mut a = step.ax(i, rate, self.sex).value;
                if !(a > 0.0 && a <= step.width) {
                    a = Interval::constant_hazard(-(-q).ln_1p() / step.width, step.width).a;
                }
                moved = moved.max((a - self.ax[i]).abs());
                self.ax[i] = a;
            }
            if moved < 1e-11 {
                break;
            }
        }
    }
}

/// The decimal unit to which a column was rounded, or 0.
pub(super) fn rounding(column: &[f64]) -> f64 {
    let whole = |scaled: f64| (scaled - ((scaled + 0.5) as i64) as f64).abs() < 1e-6;
    [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6]
        .into_iter()
        .find(|scale| column.iter().all(|v| v.is_nan() || whole(v * scale)))
        .map_or(0.0, f64::recip)
}
