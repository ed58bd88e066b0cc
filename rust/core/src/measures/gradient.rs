//! How φ and life expectancy respond to each death rate, from one backward pass.
//!
//! Both are the mean, over a table's deaths, of a score for each interval: the share of the other
//! side that a death there outlives, or the age at death.

mod moving_shares;

use crate::phi::pair::{Pair, Start};
use crate::phi::ties;
use crate::table::Table;
use crate::table::interval::{self, Interval};

/// Derivatives by each interval of one table, which needs `ax`.
#[derive(Clone, Debug, Default)]
pub struct Gradient {
    /// By the rate, including its effect through any `ax` that a rule derives from it.
    pub by_rate: Vec<f64>,
    /// By the probability of dying, with `ax` held fixed.
    pub by_q: Vec<f64>,
    /// By `ax`, with the rate held fixed.
    pub by_ax: Vec<f64>,
    scores: Vec<f64>,
    aligned: moving_shares::Aligned,
}

impl Gradient {
    /// Computes the gradient of φ with equal ties, by the rates of `side` (0 is A, 1 is B).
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
        self.reset(table);
        self.pass_back(table, start.own[side], table.lx[start.own[side]].recip());
    }

    /// Computes the gradient of life expectancy at row `from`.
    ///
    /// Not for `AxRule::ConstantHazard`: this takes the open interval's life expectancy as 1/m,
    /// which that rule cuts short at `omega`.
    pub fn of_ex(&mut self, table: &Table, from: usize) {
        self.scores.clear();
        self.scores
            .extend(table.ages.iter().zip(&table.ax).map(|(age, a)| age + a));
        self.reset(table);
        let (last, scale) = (table.len() - 1, table.lx[from].recip());
        self.by_rate[last] = -scale * table.lx[last] * table.ax[last].powi(2);
        for i in from..last {
            self.by_ax[i] = scale * table.dx[i];
        }
        self.pass_back(table, from, scale);
    }

    fn reset(&mut self, table: &Table) {
        for column in [&mut self.by_rate, &mut self.by_q, &mut self.by_ax] {
            zeroed(column, table.len());
        }
    }

    /// Adds the derivatives of `scale` times the total score of the deaths from row `from` on.
    ///
    /// `by_ax` comes with the effect that each `ax` has while the deaths are held fixed.
    fn pass_back(&mut self, table: &Table, from: usize, scale: f64) {
        let last = table.len() - 1;
        // The mean score of those who survive interval `i`.
        let mut later = self.scores[last];
        for i in (from..last).rev() {
            let (q, m, a) = (table.q(i), table.rate(i), table.ax[i]);
            let n = table.ages[i + 1] - table.ages[i];
            let by_q = table.lx[i] * scale * (self.scores[i] - later);
            later = q * self.scores[i] + (1.0 - q) * later;
            let (q_by_rate, q_by_ax) = interval::probability_slopes(m, n, a);
            let by_ax = by_q * q_by_ax + self.by_ax[i];
            (self.by_q[i], self.by_ax[i]) = (by_q, by_ax);
            self.by_rate[i] += by_q * q_by_rate;
            if table.ax_follows_rates(i) {
                let ax = table.grid.steps[i].ax(i, |j| table.given_rate(j), table.sex);
                if ax.value != a {
                    // The rule gave no usable ax, so the table fell back on a constant hazard.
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

fn zeroed(column: &mut Vec<f64>, len: usize) {
    column.clear();
    column.resize(len, 0.0);
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::input::{Input, Role};
    use crate::options::{AxRule, Kind, Rules, Ties};
    use crate::testing::{
        ROUNDING, abridged_ages, ages, assert_close, build, column, pair, seeded, table,
    };

    /// Rates with infant mortality and ageing, each multiplied by its `noise`.
    fn rates(ages: &[f64], noise: &[f64]) -> Vec<f64> {
        let smooth = column(ages, |age| {
            0.05 * (-2.0 * age).exp() + 1e-4 * (0.085 * age).exp()
        });
        smooth
            .iter()
            .zip(noise)
            .map(|(m, factor)| m * factor)
            .collect()
    }

    /// The error of a central difference, relative to the measure: of order STEP² + ε/STEP.
    const BY_FORMULA: f64 = 1e-9;

    #[track_caller]
    fn assert_derivatives(found: &[f64], values: &[f64], measure: impl Fn(&[f64]) -> f64) {
        assert_derivatives_within(BY_FORMULA, found, values, measure);
    }

    /// Checks the derivatives of `measure` against central differences in the log of each value.
    #[track_caller]
    fn assert_derivatives_within(
        relative: f64,
        found: &[f64],
        values: &[f64],
        measure: impl Fn(&[f64]) -> f64,
    ) {
        const STEP: f64 = 1e-5;
        let scale = measure(values).max(1.0);
        let tolerance = relative * scale;
        let mut jumps = 0;
        assert_eq!(found.len(), values.len());
        for i in (0..values.len()).filter(|&i| !values[i].is_nan()) {
            let at = |factor: f64| {
                let mut moved = values.to_vec();
                moved[i] *= factor;
                measure(&moved)
            };
            let (below, above) = (at(1.0 - STEP), at(1.0 + STEP));
            // A table jumps where its rule gives way to a constant hazard, and has no derivative
            // there. Elsewhere the second difference is of order STEP².
            if (above - 2.0 * at(1.0) + below).abs() > STEP * STEP * 100.0 * scale {
                jumps += 1;
                continue;
            }
            assert_close(
                found[i] * values[i],
                (above - below) / (2.0 * STEP),
                tolerance,
            );
        }
        // One interval's switch depends on its own rate and its two neighbours'.
        assert!(jumps <= 3);
    }

    fn ex(input: &Input, rules: &Rules, row: usize) -> f64 {
        let mut ex = Vec::new();
        build(input, rules).unwrap().expectancies(&mut ex);
        ex[row]
    }

    #[test]
    fn one_closed_year_gives_the_closed_form() {
        // e = q/2 + (1 − q)(1 + 1/m₁), where q = m₀/(1 + m₀/2) = 0.4.
        let mut gradient = Gradient::default();
        gradient.of_ex(&table(&[90.0, 91.0], Kind::Mx, &[0.5, 0.25]).unwrap(), 0);
        assert_close(gradient.by_q[0], 0.5 - 5.0, ROUNDING);
        assert_close(gradient.by_rate[0], (0.5 - 5.0) / (1.25 * 1.25), ROUNDING);
        assert_close(gradient.by_rate[1], -0.6 / (0.25 * 0.25), ROUNDING);
    }

    #[test]
    fn a_sources_own_ax_is_held_while_the_rates_move() {
        let (ages, rules) = (ages(70, 85, 5), Rules::of(Kind::Mx));
        let (mx, ax) = ([0.03, 0.05, 0.09, 0.2], [2.7, 2.6, 2.4, 5.0]);
        let input = Input::new(&ages, Kind::Mx, &mx).with(Role::Ax, &ax);
        let mut gradient = Gradient::default();
        gradient.of_ex(&build(&input, &rules).unwrap(), 0);
        assert_derivatives(&gradient.by_rate, &mx, |mx| {
            ex(&input.with(Role::Mx, mx), &rules, 0)
        });
        assert_derivatives(&gradient.by_ax, &ax, |ax| {
            ex(&input.with(Role::Ax, ax), &rules, 0)
        });
    }

    /// Whether the tail is near its switch to Gompertz's law, which the gradient leaves out.
    fn is_nearly_gompertz(table: &Table) -> bool {
        let last = table.len() - 1;
        let years = (table.ages[last] - table.ages[last - 1]).max(5.0);
        let alive = |back: f64| table.lx[table.row_of(table.ages[last] - back * years).unwrap()];
        let [a, b, c] = [0.0, 1.0, 2.0].map(|back| (alive(back + 1.0) / alive(back)).ln().ln());
        (a - 2.0 * b + c).abs() / years < 2e-3
    }

    /// Checks the gradient of φ under each rule for ties, for both sides.
    fn assert_gradients_with_ties(
        ages: &[Vec<f64>; 2],
        mx: &[Vec<f64>; 2],
        rules: &Rules,
        from_age: f64,
    ) {
        /// A tail is fitted to 1e-9, so its differences are right to about 1e-5 of its own effect.
        const THROUGH_TAILS: f64 = 1e-5;
        let inputs = [0, 1].map(|side| Input::new(&ages[side], Kind::Mx, &mx[side]));
        for (ties, tolerance) in [
            (Ties::Equal, BY_FORMULA),
            (Ties::Proportional, BY_FORMULA),
            (Ties::ProportionalByAge, BY_FORMULA),
            (Ties::Refined, THROUGH_TAILS),
        ] {
            let (observed, start) = pair(&inputs, rules, ties, from_age);
            let mut tables = observed.tables.iter().chain(observed.aligned());
            if ties == Ties::Refined && tables.any(is_nearly_gompertz) {
                continue;
            }
            let tolerance = BY_FORMULA.max(tolerance * observed.outcome(start).both_reach_last);
            for side in 0..2 {
                let mut gradient = Gradient::default();
                gradient.of_phi_with_ties(&observed, start, side, rules);
                // Rates beyond `to_age` have no effect.
                gradient.by_rate.resize(mx[side].len(), 0.0);
                assert_derivatives_within(tolerance, &gradient.by_rate, &mx[side], |mx| {
                    let mut moved = inputs;
                    moved[side] = inputs[side].with(Role::Mx, mx);
                    pair(&moved, rules, ties, from_age).0.outcome(start).phi
                });
            }
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_gradient_of_phi_matches_central_differences_under_every_rule_for_ties(
            noise in [vec(0.7..1.4, 41), vec(0.7..1.4, 41)],
            grids in [0..3_usize, 0..3_usize],
            has_open_rate in [any::<bool>(), any::<bool>()],
            from_age in prop_oneof![Just(50.0), Just(60.0), Just(80.0)],
            to_age in prop_oneof![3 => Just(None), 1 => Just(Some(80.0))],
            ax in prop_oneof![Just(AxRule::Source), Just(AxRule::Midpoint), Just(AxRule::ConstantHazard)],
        ) {
            let choices = [abridged_ages(85), ages(0, 100, 10), ages(50, 90, 1)];
            let ages = grids.map(|grid| choices[grid].clone());
            let mut mx = [0, 1].map(|side| rates(&ages[side], &noise[side]));
            for side in 0..2 {
                // An open interval's rate is well above the hazard at its start.
                let factor = if has_open_rate[side] { 2.0 } else { f64::NAN };
                *mx[side].last_mut().unwrap() *= factor;
            }
            let rules = Rules { ax, to_age, ..Rules::of(Kind::Mx) };
            assert_gradients_with_ties(&ages, &mx, &rules, from_age);
        }

        #[test]
        fn the_gradient_of_ex_matches_central_differences(noise in vec(0.5..2.0, 22), from in 0..22_usize) {
            let ages = abridged_ages(100);
            let mx = rates(&ages, &noise);
            let input = Input::new(&ages, Kind::Mx, &mx);
            for ax in [AxRule::Source, AxRule::Midpoint, AxRule::Greville] {
                let rules = Rules { ax, ..Rules::of(Kind::Mx) };
                let mut gradient = Gradient::default();
                gradient.of_ex(&build(&input, &rules).unwrap(), from);
                assert_derivatives(&gradient.by_rate, &mx, |mx| ex(&input.with(Role::Mx, mx), &rules, from));
            }
        }

        #[test]
        fn the_gradient_of_phi_matches_central_differences_on_unlike_ages(
            noise in [vec(0.5..2.0, 22), vec(0.5..2.0, 10)], from_age in prop_oneof![Just(0.0), Just(60.0)],
        ) {
            let ages = [abridged_ages(100), ages(0, 90, 10)];
            let mx = [0, 1].map(|side| rates(&ages[side], &noise[side]));
            let inputs = [0, 1].map(|side| Input::new(&ages[side], Kind::Mx, &mx[side]));
            for ax in [AxRule::Source, AxRule::Midpoint, AxRule::Greville, AxRule::ConstantHazard] {
                let rules = Rules { ax, ..Rules::of(Kind::Mx) };
                let (observed, start) = pair(&inputs, &rules, Ties::Equal, from_age);
                for side in 0..2 {
                    let mut gradient = Gradient::default();
                    gradient.of_phi(&observed, start, side);
                    assert_derivatives(&gradient.by_rate, &mx[side], |mx| {
                        let mut moved = inputs;
                        moved[side] = inputs[side].with(Role::Mx, mx);
                        pair(&moved, &rules, Ties::Equal, from_age).0.outcome(start).phi
                    });
                }
            }
        }
    }
}
