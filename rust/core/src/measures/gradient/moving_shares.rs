//! The gradient of φ under the rules for ties whose shares move with the rates.
//!
//! It goes back through the steps that gave φ: the count of pairs, the shares of the ties, the
//! regrouping to shared ages, and the life table.

use super::{Gradient, zeroed};
use crate::options::{Rules, Ties};
use crate::phi::pair::{Pair, Start};
use crate::phi::refined;
use crate::phi::ties::{Tally, proportion};
use crate::table::Table;

/// Derivatives of one side's own φ, by each interval of its aligned table.
#[derive(Clone, Debug, Default)]
pub(super) struct Aligned {
    by_dx: Vec<f64>,
    by_ax: Vec<f64>,
    /// By the side's share of the ties: the pairs who tie there, as a share of all pairs.
    by_share: Vec<f64>,
}

impl Gradient {
    /// Computes the gradient of φ with the pair's own ties, by the rates of `side` (0 is A, 1 is B).
    ///
    /// The tables are built from rates, and have `ax`.
    pub fn of_phi_with_ties(&mut self, pair: &Pair, start: Start, side: usize, rules: &Rules) {
        let table = &pair.tables[side];
        self.aligned.fill(pair, start, side);
        self.reset(table);
        self.take_from_aligned(&pair.aligned()[side], table);
        let by_open_ax = std::mem::take(&mut self.by_ax[table.len() - 1]);
        if by_open_ax != 0.0 {
            table.add_open_ax_slopes(rules, by_open_ax, &mut self.scores, &mut self.by_rate);
        }
        // From the first age, since a share can depend on deaths before the start.
        self.pass_back(table, 0, 1.0);
        if side == 1 {
            // B's own φ is 1 − φ.
            for column in [&mut self.by_rate, &mut self.by_q, &mut self.by_ax] {
                column.iter_mut().for_each(|slope| *slope = -*slope);
            }
        }
    }

    /// Sets `scores` and `by_ax` for the intervals of `fine`, of which `coarse` is the aligned table.
    fn take_from_aligned(&mut self, coarse: &Table, fine: &Table) {
        zeroed(&mut self.scores, fine.len());
        let mut i = 0;
        for j in (0..fine.len()).filter(|&j| fine.ages[j] >= coarse.ages[0]) {
            if coarse.ages.get(i + 1) == Some(&fine.ages[j]) {
                i += 1;
            }
            self.scores[j] = self.aligned.by_dx[i];
            if coarse.dx[i] > 0.0 {
                // The coarse `ax` is the mean of the fine intervals' times, weighted by their deaths.
                let by_time_lived = self.aligned.by_ax[i] / coarse.dx[i];
                let time = fine.ages[j] - coarse.ages[i] + fine.ax[j];
                self.scores[j] += by_time_lived * (time - coarse.ax[i]);
                self.by_ax[j] = by_time_lived * fine.dx[j];
            }
        }
    }
}

impl Aligned {
    fn fill(&mut self, pair: &Pair, start: Start, side: usize) {
        let (own, other) = (&pair.aligned()[side], &pair.aligned()[1 - side]);
        for column in [&mut self.by_dx, &mut self.by_ax, &mut self.by_share] {
            zeroed(column, own.len());
        }
        let of_side = |of_a: f64| if side == 0 { of_a } else { 1.0 - of_a };
        let outcome = pair.outcome(start);
        let phi = of_side(outcome.phi);
        // Deaths are taken as shares of those alive at the start, so that no product underflows.
        let [scale, other_scale] = [own, other].map(|table| table.lx[start.row].recip());
        let mut tally = Tally::new(0.0);
        // The derivative by the deaths of every interval so far.
        let mut by_earlier = 0.0;
        for i in start.row..own.len() {
            let (a, b, before) = (own.dx[i] * scale, other.dx[i] * other_scale, tally);
            let (win, loss) = tally.add(a, b);
            let share = match pair.ties() {
                Ties::Equal => 0.5,
                Ties::Proportional => phi,
                Ties::ProportionalByAge => proportion(win, loss),
                Ties::Refined => of_side(pair.shares()[i]),
            };
            self.by_dx[i] = (before.dead_b + b * share - phi) * scale;
            self.by_share[i] = a * b;
            if pair.ties() == Ties::ProportionalByAge {
                if win > 0.0 && loss > 0.0 {
                    // The odds of the share rise with this interval's deaths, and fall with earlier ones.
                    let by_own = b * share * (1.0 - share) * scale;
                    self.by_dx[i] += by_own;
                    by_earlier -= by_own * a / before.dead_a;
                }
                // What later intervals add to this one is the total, less what has come so far.
                self.by_dx[i] -= by_earlier;
            }
        }
        let by_dx = &mut self.by_dx[start.row..];
        match pair.ties() {
            Ties::Equal => {}
            Ties::Proportional => {
                // φ = win + tie·φ, so any change is multiplied by 1/(1 − tie).
                let decided = outcome.win + outcome.loss;
                let factor = if decided > 0.0 { decided.recip() } else { 0.0 };
                by_dx.iter_mut().for_each(|slope| *slope *= factor);
            }
            Ties::ProportionalByAge => by_dx.iter_mut().for_each(|slope| *slope += by_earlier),
            Ties::Refined => {
                refined::add_slopes(own, other, &self.by_share, &mut self.by_dx, &mut self.by_ax);
            }
        }
    }
}
