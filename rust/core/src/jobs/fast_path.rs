//! Sends a job through the fast path if it needs only φ and its outcomes. The job itself computes
//! the pairs that the fast path declines.

use super::{Output, Source, Spec, Stacked};
use crate::input::{Input, Role};
use crate::measures::OfPair;
use crate::options::{Kind, Ties};
use crate::phi::arrays::{Comparison, Stack};
use crate::phi::fused::{Element, LANES, Lanes, Plan};
use crate::phi::ties::Outcome;
use crate::table::UNFINISHED;
use crate::table::grid;

/// For each of a few items, its starting age and outcome, if the fast path can give them.
pub(super) type FastResults = [Option<(f64, Outcome)>; LANES];

pub(super) struct FastPath {
    kind: Kind,
    ties: Ties,
    from_age: Option<f64>,
    /// The columns after φ, each of which is a part of the outcome.
    measures: Vec<OfPair>,
    /// The ages that were last planned for, the starting age, and that plan.
    planned: (Vec<f64>, Option<f64>, Option<Plan>),
}

impl FastPath {
    pub fn new(kind: Kind, ties: Ties, from_age: Option<f64>, measures: Vec<OfPair>) -> Self {
        Self {
            kind,
            ties,
            from_age,
            measures,
            planned: Default::default(),
        }
    }

    /// Adds the rows of all `items`, if their tables lie as in arrays and none is wrong.
    pub fn of_stacks(
        &self,
        sources: &[impl Source],
        items: std::ops::Range<usize>,
        spec: &Spec,
        out: &mut Output,
    ) -> Option<()> {
        // Arrays are strict, and have no notes.
        if !spec.quiet || !spec.rules.strict || spec.rules.cohort {
            return None;
        }
        let stack = |side: usize| sources[side].stack(items.clone());
        match (stack(0)?, stack(1)?) {
            (Stacked::Double(a), Stacked::Double(b)) => {
                self.compare([a, b], items.len(), spec, out)
            }
            (Stacked::Single(a), Stacked::Single(b)) => {
                self.compare([a, b], items.len(), spec, out)
            }
            _ => None,
        }
    }

    fn compare<T: Element>(
        &self,
        stacks: [Stack<T>; 2],
        count: usize,
        spec: &Spec,
        out: &mut Output,
    ) -> Option<()> {
        let age = self.from_age.or(stacks[0].ages.first().copied())?;
        let comparison = Comparison::new(stacks, self.ties, self.from_age, spec.rules.to_age);
        if !comparison.is_fast() {
            return None;
        }
        if self.measures.is_empty() {
            let mut phi = vec![f64::NAN; count];
            let gaps = comparison.run_task(0, &mut phi, |outcome| outcome.phi);
            return gaps.refusal.is_none().then(|| out.items(age, &phi));
        }
        let mut outcomes = vec![Outcome::MISSING; count];
        let gaps = comparison.run_task(0, &mut outcomes, |outcome| outcome);
        gaps.refusal.is_none().then(|| {
            for outcome in &outcomes {
                self.add_row(age, outcome, spec, out);
                out.ends.push(out.rows);
            }
        })
    }

    /// Adds the row of one pair's outcome.
    #[inline]
    pub fn add_row(&self, from_age: f64, outcome: &Outcome, spec: &Spec, out: &mut Output) {
        let has_to_age = spec.rules.to_age.is_some();
        let value = |measure: &OfPair| measure.of_outcome(outcome, has_to_age).unwrap_or(f64::NAN);
        out.row_of(
            [from_age, outcome.phi]
                .into_iter()
                .chain(self.measures.iter().map(value)),
        );
    }

    /// `items` are A and B of up to four pairs. Which path a pair takes does not depend on the others.
    pub fn of_inputs(&mut self, items: &[Input], spec: &Spec) -> FastResults {
        let (mut rows, mut tried) = (FastResults::default(), [false; LANES]);
        for first in 0..items.len() / 2 {
            if !tried[first] {
                self.of_those_like(&items[2 * first], items, spec, &mut tried, &mut rows);
            }
        }
        rows
    }

    /// Fills the `rows` of the pairs that have the ages and the starting age of `first`.
    fn of_those_like(
        &mut self,
        first: &Input,
        items: &[Input],
        spec: &Spec,
        tried: &mut [bool; LANES],
        rows: &mut FastResults,
    ) {
        let (kind, (ages, from, plan)) = (self.kind, &mut self.planned);
        let start = |input: &Input| input.start(self.from_age);
        if !grid::same(ages, first.ages()) || *from != start(first) {
            (*ages, *from) = (first.ages().to_vec(), start(first));
            *plan = Plan::new(ages, &spec.rules, kind, self.ties, *from);
        }
        let Some(plan) = plan else { return };

        let fits = |input: &Input| {
            let ax = input.column(Role::Ax).len();
            input.column(kind.role()).len() == ages.len()
                && (kind != Kind::Mx || (ax == 0 || ax == ages.len()) && !input.has(Role::Lx))
                && grid::same(input.ages(), first.ages())
        };
        let mut served = [false; LANES];
        for (k, pair) in items.chunks(2).enumerate() {
            served[k] = fits(&pair[0]) && fits(&pair[1]) && start(&pair[0]) == *from;
            tried[k] |= served[k];
        }
        let Some(spare) = served.iter().position(|&served| served) else {
            return;
        };
        let lanes = |side: usize| {
            let input = |k: usize| &items[2 * if served[k] { k } else { spare } + side];
            let inputs = [input(0), input(1), input(2), input(3)];
            // Spelt out, as `map` over an array is not inlined here.
            let role = kind.role();
            let values = |k: usize| inputs[k].column(role);
            let has_ax = kind == Kind::Mx && inputs.iter().any(|input| input.has(Role::Ax));
            Lanes {
                values: [values(0), values(1), values(2), values(3)],
                ax: has_ax.then(|| inputs.map(|input| input.column(Role::Ax))),
                sex: if kind == Kind::Mx {
                    inputs.map(Input::sex)
                } else {
                    Default::default()
                },
            }
        };
        // Of the many who reach the last age, a cohort may have some still alive.
        let ended = |k: usize| {
            let is_cohort = |side: usize| items[2 * k + side].is_cohort(&spec.rules);
            !is_cohort(0) && !is_cohort(1) || spec.rules.to_age.is_some() && kind != Kind::Dx
        };
        let sums = plan.run(&lanes(0), &lanes(1));
        for k in (0..LANES).filter(|&k| served[k] && (ended(k) || sums.reach_last[k] <= UNFINISHED))
        {
            rows[k] = sums
                .outcome(k)
                .filter(|outcome| outcome.tie < 1.0)
                .map(|outcome| (from.unwrap_or(ages[0]), outcome));
        }
    }
}
