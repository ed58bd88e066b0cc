//! Every column of one table.

use serde::Deserialize;

use super::{Job, Output, names};
use crate::fault::Fault;
use crate::input::{Input, Role};
use crate::note::Note;
use crate::options::{AxRule, Kind, Rules};
use crate::phi::pair::{self, Failure};
use crate::table::{Need, Table};

const RADIX: f64 = 100_000.0;
/// The columns before `counts`.
const COLUMNS: [&str; 10] = ["age", "mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex"];

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct LifeTable {
    /// By default the source's own if it starts from `lx`, and otherwise `RADIX`.
    radix: Option<f64>,
    /// Bounds to regroup to.
    ages: Vec<f64>,
    /// Columns that are carried over, summed where ages merge.
    counts: Vec<Role>,
}

#[derive(Default)]
pub(super) struct Scratch {
    tables: [Table; 1],
    coarse: Table,
    ex: Vec<f64>,
    row: Vec<f64>,
}

impl Job for LifeTable {
    type Scratch = Scratch;
    const SIDES: usize = 1;

    fn columns(&self) -> Vec<String> {
        let counts = self.counts.iter().map(|role| role.name().into());
        names(&COLUMNS).into_iter().chain(counts).collect()
    }

    fn run(
        &self,
        inputs: &[Input],
        rules: &Rules,
        Scratch {
            tables,
            coarse,
            ex,
            row,
        }: &mut Scratch,
        out: &mut Output,
    ) -> Result<(), Failure> {
        pair::build_all(tables, inputs, rules, Need::Timing, &mut out.notes)?;
        let (table, input) = (&mut tables[0], &inputs[0]);
        if let Some(gap) = table.gap {
            return Err(Failure::of(0, gap));
        }
        let (first, last) = (table.ages[0], table.ages[table.len() - 1]);
        if table.skipped > 0 {
            out.notes.add(Note::StartsLate {
                first: input.ages()[0],
                age: first,
            });
        }
        table.review(input, rules, 0, true, |note| out.notes.add(note));
        let mut table = &*table;
        if !self.ages.is_empty() {
            let within: Vec<f64> = self
                .ages
                .iter()
                .copied()
                .filter(|age| (first..=last).contains(age))
                .collect();
            match within.iter().find(|&&age| table.row_of(age).is_none()) {
                Some(&age) => return Err(Failure::of(0, Fault::Split { age })),
                None if within.is_empty() => return Err(Note::NoSharedAges.into()),
                None => coarse.regroup(table, &within),
            }
            if self.ages[0] < first && first < within[0] {
                out.notes.add(Note::LeftOut(within[0]));
            }
            table = coarse;
        }
        table.expectancies(ex);
        let own = (input.kind(&rules.kinds) == Kind::Lx).then_some(table.lx[0]);
        let scale = self.radix.or(own).unwrap_or(RADIX) / table.lx[0];
        let mut source = input.ages().partition_point(|&age| age < table.ages[0]);
        for (i, &age) in table.ages.iter().enumerate() {
            let (q, a, l, d) = (
                table.q(i),
                table.ax[i],
                table.lx[i] * scale,
                table.dx[i] * scale,
            );
            let next = table.ages.get(i + 1);
            let (m, lived) = match next {
                Some(next) => (
                    table.rate(i),
                    (next - age) * table.lx[i + 1] * scale + a * d,
                ),
                None if rules.ax == AxRule::ConstantHazard => (table.rate(i), a * d),
                None if (table.rate(i) * a - 1.0).abs() < 1e-12 => (table.rate(i), a * d),
                None => (a.recip(), a * d),
            };
            row.clear();
            row.extend([age, m, q, 1.0 - q, a, l, d, lived, l * ex[i], ex[i]]);
            let start = source;
            while input
                .ages()
                .get(source)
                .is_some_and(|age| next.is_none_or(|next| age < next))
            {
                source += 1;
            }
            row.extend(
                self.counts
                    .iter()
                    .map(|&role| input.sum(role, start..source)),
            );
            out.row(row);
        }
        Ok(())
    }

    fn blank(&self, inputs: &[Input], out: &mut Output) {
        let input = &inputs[0];
        if !self.ages.is_empty() {
            return self.ages.iter().for_each(|&age| out.row(&[age]));
        }
        let mut row = vec![f64::NAN; COLUMNS.len() + self.counts.len()];
        for (i, &age) in input.ages().iter().enumerate() {
            row[0] = age;
            for (cell, &role) in row[COLUMNS.len()..].iter_mut().zip(&self.counts) {
                *cell = input.at(role, i);
            }
            out.row(&row);
        }
    }
}
