//! A checked life table, built from whichever columns the source has.

pub(crate) mod ax;
pub mod check;
mod counts;
mod cut_off;
mod deaths;
mod extent;
pub(crate) mod grid;
pub(crate) mod interval;
mod regroup;
mod screen;
pub(crate) mod tail;
mod timing;

use crate::fault::NotABound;
use crate::input::{Input, Role};
use crate::note::{Note, Stop};
use crate::options::{Kind, Rules, Sex};
use crate::table::grid::{Grid, same};

use extent::Extent;
pub use regroup::shared_ages;

/// If more than this share reaches a last age, it matters whether that interval is open.
pub const UNFINISHED: f64 = 0.1;

/// How much of a table a job needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// `lx` and `dx`.
    Deaths,
    /// `ax` too.
    Timing,
}

/// One buffer, built over and over under the same `Rules`, so that no table allocates.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Lower bounds. The last interval is open.
    pub ages: Vec<f64>,
    /// Survivors, on any radix.
    pub lx: Vec<f64>,
    pub dx: Vec<f64>,
    /// Filled under `Need::Timing`. The last is the life expectancy in the open interval.
    pub ax: Vec<f64>,
    pub sex: Sex,
    /// What it was built from.
    kind: Kind,
    /// See `Rules::not_lifespan`.
    not_lifespan: bool,
    /// It follows a birth cohort, whose last age may be the one that it has reached so far.
    pub cohort: bool,
    /// Life ends at the last age, which is `Rules::to_age`.
    pub cut_off: bool,
    /// The last interval is known to be open.
    pub open: bool,
    /// The source says that some outlive the last interval.
    says_last_is_closed: bool,
    /// Rows were left off its end, for want of values or of exposure.
    closed_early: bool,
    /// A doubt about its end that arose in building it, as when the last rate could not be used.
    doubtful_end: Option<Note>,
    /// The source says nothing credible of life in the open interval, so its `ax` is extrapolated.
    pub extrapolated: bool,
    /// Whether each closed interval's `ax` is the source's own. Empty if none is.
    sourced: Vec<bool>,
    /// Rows before the first age, whose values were absent.
    pub skipped: usize,
    /// Why the first of those rows that follow known ones is of no use, if there is such a gap.
    pub gap: Option<Note>,
    /// Choices made in building it that matter at any age. `review` has the others.
    pub notes: Vec<Note>,
    /// What the screen found, once it has looked.
    doubted: Option<Option<Note>>,
    /// Empty if the table was regrouped.
    pub grid: Grid,
    /// The rates, if the table was built from them. The last may be NaN.
    mx: Vec<f64>,
    /// The probabilities, if the table was built from them or from rates.
    qx: Vec<f64>,
}

impl Table {
    pub fn build(&mut self, input: &Input, rules: &Rules, need: Need) -> Result<(), Stop> {
        self.notes.clear();
        if input.ages().is_empty() {
            return Err(Note::NoTable.into());
        }
        // The previous table's ages have been checked, unless it was cut down to one age.
        let known = self.has_ages(input.ages()) && self.len() > 1;
        if !known {
            check::ages(input.ages(), rules)?;
        }
        let kind = input.kind(&rules.kinds);
        if !input.has(kind.role()) {
            return Err(Note::NoValues(kind.role()).into());
        }
        let (mut smoothed, mut deaths, mut input, mut kind) =
            (Vec::new(), Vec::new(), *input, kind);
        if kind == Kind::Counts && input.has(Role::SmoothFrom) {
            check::values(&input, kind)?;
            if counts::smooth(&input, &mut smoothed, &mut self.notes) {
                input.set(Role::Mx, &smoothed);
                kind = Kind::Mx;
            }
        }
        let mut doubt = None;
        if let Some(age) = rules.to_age {
            (input, doubt) = cut_off::up_to(age, input, kind, rules, &mut deaths)?;
        }
        let complete = check::values(&input, kind)?;
        // If many survive to a gap, restart the table after it, so that later ages have a result.
        (self.skipped, self.gap) = (0, None);
        loop {
            match self.fill_first_run(
                &mut input,
                kind,
                complete,
                rules,
                known && self.skipped == 0,
            ) {
                Ok(()) => {
                    self.doubtful_end = self.doubtful_end.or(doubt);
                    return self.finish(&input, rules, need);
                }
                Err(Stop::Missing(gap)) if !rules.strict => {
                    let rows =
                        extent::rows_to_next_run(&input, kind).ok_or(self.gap.unwrap_or(gap))?;
                    self.gap.get_or_insert(gap);
                    self.skipped += rows;
                    input = input.skip(rows);
                }
                Err(stop) => return Err(stop),
            }
        }
    }

    /// Fills the table from the first unbroken run of rows, and skips `input` to that run.
    fn fill_first_run(
        &mut self,
        input: &mut Input,
        kind: Kind,
        complete: bool,
        rules: &Rules,
        same_ages: bool,
    ) -> Result<(), Stop> {
        let extent = extent::find(input, kind, complete, rules)?;
        if extent.start > 0 {
            self.skipped += extent.start;
            *input = input.skip(extent.start);
        }
        let ages = &input.ages()[..extent.len];
        if !(same_ages && ages.len() == self.len() || self.has_ages(ages)) {
            self.set_ages(ages, rules);
        }
        self.fill(input, kind, extent, rules)
    }

    /// `lx` and `dx`, on the ages that are set.
    fn fill(
        &mut self,
        input: &Input,
        kind: Kind,
        extent: Extent,
        rules: &Rules,
    ) -> Result<(), Stop> {
        self.sex = input.sex();
        self.cohort = input.is_cohort(rules);
        self.cut_off = rules.to_age == self.ages.last().copied();
        self.open = extent::is_open(input, extent.len - 1) || rules.not_lifespan || self.cut_off;
        self.says_last_is_closed = !self.open && extent::is_closed(input, extent.len - 1);
        (self.kind, self.not_lifespan, self.doubted) = (kind, rules.not_lifespan, None);
        (self.extrapolated, self.closed_early) = (false, false);
        self.sourced.clear();
        self.mx.clear();
        self.qx.clear();

        let values = &input.column(kind.role())[..extent.len];
        match kind {
            Kind::Dx => self.fill_from_deaths(values),
            Kind::Lx => self.fill_from_survivors(values),
            Kind::Qx => {
                self.qx.extend_from_slice(values);
                self.fill_from_probabilities();
            }
            Kind::Mx | Kind::Counts => {
                match kind {
                    Kind::Mx => self.mx.extend_from_slice(values),
                    _ => self.rates_of_counts(input)?,
                }
                self.fill_from_rates(input, rules)?;
            }
        }
        if self.lx[0] <= 0.0 {
            return Err(Note::NoSurvivors(self.ages[0]).into());
        }
        extent.judge(self, kind)?;
        self.refuse_impossible_open_rate(input, rules)
    }

    /// The table with the ages and sex of `like` and other rates. NaN in `ax` leaves it to the rule.
    pub fn rebuild(
        &mut self,
        like: &Table,
        mx: &[f64],
        ax: &[f64],
        rules: &Rules,
        need: Need,
    ) -> Result<(), Stop> {
        let input = Input::default()
            .with(Role::Age, &like.ages)
            .with(Role::Ax, ax);
        if !self.has_ages(&like.ages) {
            self.set_ages(&like.ages, rules);
        }
        (self.sex, self.open, self.extrapolated) = (like.sex, like.open, false);
        (self.says_last_is_closed, self.cut_off) = (false, like.cut_off);
        self.notes.clear();
        refill(&mut self.mx, mx);
        self.fill_from_rates(&input, rules)?;
        self.refuse_impossible_open_rate(&input, rules)?;
        self.finish(&input, rules, need)
    }

    fn finish(&mut self, input: &Input, rules: &Rules, need: Need) -> Result<(), Stop> {
        match need {
            Need::Timing => self.fill_timing(input, rules)?,
            Need::Deaths => self.ax.clear(),
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.ages.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ages.is_empty()
    }

    /// The rate in the open interval, where the source gives one that a result depends on.
    pub fn open_rate(&self) -> Option<f64> {
        Some(self.given_rate(self.len() - 1)).filter(|&rate| rate > 0.0 && !self.cut_off)
    }

    /// What is missing before the table's first age, where rows of `input` were `skipped`.
    pub fn first_missing(&self, input: &Input) -> Note {
        self.gap
            .unwrap_or_else(|| extent::why_unusable(input, self.kind, 0))
    }

    /// The first row whose interval starts at `age` or later.
    #[inline]
    pub fn first_row_from(&self, age: f64) -> usize {
        match self.ages.first() {
            Some(&first) if first < age => self.ages.partition_point(|&bound| bound < age),
            _ => 0,
        }
    }

    /// The row at which `age` starts an interval.
    pub fn row_of(&self, age: f64) -> Option<usize> {
        let row = self.first_row_from(age);
        (self.ages.get(row) == Some(&age)).then_some(row)
    }

    /// The row from which those alive at `age` are followed.
    pub fn start(&self, age: f64) -> Result<usize, Note> {
        match self.row_of(age) {
            Some(row) if self.lx[row] > 1e-150 => Ok(row),
            Some(_) => Err(Note::NoSurvivors(age)),
            None if age.is_nan() => Err(Note::NoFromAge),
            None => Err(Note::NotABound(NotABound::new("from_age", age, &self.ages))),
        }
    }

    /// The probability of dying in interval `i`; 1 where no one is left.
    #[inline]
    pub fn q(&self, i: usize) -> f64 {
        match self.qx.get(i) {
            Some(&q) => q,
            None if self.lx[i] > 0.0 => self.dx[i] / self.lx[i],
            None => 1.0,
        }
    }

    /// The rate in interval `i`. Needs `ax`.
    #[inline]
    pub fn rate(&self, i: usize) -> f64 {
        match self.mx.get(i) {
            _ if i + 1 == self.len() && (self.extrapolated || self.mx.is_empty()) => {
                1.0 / self.ax[i]
            }
            Some(&m) => m,
            None => interval::rate(self.q(i), self.ages[i + 1] - self.ages[i], self.ax[i]),
        }
    }

    /// Whether the `ax` of closed interval `i` is the source's own.
    #[inline]
    pub fn is_sourced(&self, i: usize) -> bool {
        self.sourced.get(i) == Some(&true)
    }

    pub fn is_from_rates(&self) -> bool {
        !self.mx.is_empty()
    }

    /// Whether the `ax` of closed interval `i` follows from the rates, and so moves with them.
    #[inline]
    pub fn ax_follows_rates(&self, i: usize) -> bool {
        self.is_from_rates() && !self.is_sourced(i)
    }

    /// The rate that the rules saw for interval `i`, or NaN.
    #[inline]
    pub fn given_rate(&self, i: usize) -> f64 {
        self.mx.get(i).copied().unwrap_or(f64::NAN)
    }

    /// Life expectancy at each age. Needs `ax`.
    pub fn expectancies(&self, ex: &mut Vec<f64>) {
        refill(ex, &self.ax);
        for i in (0..self.len() - 1).rev() {
            let (q, n) = (self.q(i), self.ages[i + 1] - self.ages[i]);
            ex[i] = q * self.ax[i] + (1.0 - q) * (n + ex[i + 1]);
        }
    }

    fn has_ages(&self, ages: &[f64]) -> bool {
        same(&self.ages, ages) && self.grid.steps.len() + 1 == ages.len()
    }

    fn set_ages(&mut self, ages: &[f64], rules: &Rules) {
        refill(&mut self.ages, ages);
        self.grid = Grid::new(ages, rules);
    }
}

fn refill(buffer: &mut Vec<f64>, values: &[f64]) {
    buffer.clear();
    buffer.extend_from_slice(values);
}
