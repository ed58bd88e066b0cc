//! Feeds a job its items, on all threads.

use std::ops::Range;

use super::fast_path::{FastPath, FastResults};
use super::{Buffers, Job, Output, Source, Spec};
use crate::fault::{Fault, Refusal};
use crate::input::Input;
use crate::note::{Note, Stop};
use crate::phi::fused::LANES;
use crate::phi::pair::Failure;
use crate::threads;

/// Enough tasks for the threads to even out, and few enough that each pays for its buffers.
const TASKS_PER_THREAD: usize = 8;
const SMALLEST_TASK: usize = 16;
/// The number of items that are offered to the fast path at once, as one array.
const STRETCH: usize = 1024;
const MOST_SIDES: usize = 4;

pub(super) fn run<'a, J: Job>(
    job: &J,
    spec: &'a Spec,
    sources: &[impl Source],
    items: usize,
) -> Result<Vec<Output<'a>>, Refusal> {
    assert_eq!(
        sources.len(),
        J::SIDES,
        "a job needs a source for each of its sides"
    );
    let size = match items <= SMALLEST_TASK {
        true => SMALLEST_TASK,
        false => (items / (TASKS_PER_THREAD * threads::count())).max(SMALLEST_TASK),
    };
    let tasks = threads::split(0..items, size.next_multiple_of(LANES));
    threads::map(tasks, |items| Task::new(job, spec, sources).run(items))
        .into_iter()
        .collect()
}

/// One thread's run over some items.
struct Task<'a, 'b, J: Job, S> {
    job: &'b J,
    spec: &'a Spec,
    sources: &'b [S],
    fast_path: Option<FastPath>,
    scratch: J::Scratch,
    buffers: Vec<Buffers>,
    out: Output<'a>,
}

impl<'a, 'b, J: Job, S: Source> Task<'a, 'b, J, S> {
    fn new(job: &'b J, spec: &'a Spec, sources: &'b [S]) -> Self {
        Self {
            job,
            spec,
            sources,
            fast_path: job.fast_path(spec),
            scratch: J::Scratch::default(),
            buffers: (0..LANES * J::SIDES).map(|_| Buffers::default()).collect(),
            out: Output::new(spec, job.columns().len()),
        }
    }

    fn run(mut self, items: Range<usize>) -> Result<Output<'a>, Refusal> {
        for stretch in threads::split(items.clone(), STRETCH) {
            let stacked = self.fast_path.as_ref().and_then(|fast_path| {
                fast_path.of_stacks(self.sources, stretch.clone(), self.spec, &mut self.out)
            });
            if stacked.is_some() {
                continue;
            }
            for first in stretch.clone().step_by(LANES) {
                if self.spec.cancel.is_set() {
                    return Ok(self.out);
                }
                self.run_lanes(first..stretch.end.min(first + LANES))?;
                if first == items.start {
                    self.out.expect(items.len());
                }
            }
        }
        Ok(self.out)
    }

    fn run_lanes(&mut self, items: Range<usize>) -> Result<(), Refusal> {
        let (job, spec, out) = (self.job, self.spec, &mut self.out);
        // `Input` is large, so a job with two sides initialises only the half that it uses.
        let inputs: &mut [Input] = match J::SIDES {
            ..=2 => &mut [Input::default(); LANES * 2],
            _ => &mut [Input::default(); LANES * MOST_SIDES],
        };
        let inputs = &mut inputs[..items.len() * J::SIDES];
        for (i, (input, buffers)) in inputs.iter_mut().zip(&mut self.buffers).enumerate() {
            self.sources[i % J::SIDES].read(items.start + i / J::SIDES, buffers, input);
        }
        let quick = match &mut self.fast_path {
            Some(fast_path) => fast_path.of_inputs(inputs, spec),
            None => FastResults::default(),
        };
        for (k, (item, quick)) in items.zip(quick).enumerate() {
            let (inputs, later) = inputs[k * J::SIDES..].split_at(J::SIDES);
            if let (None, Some(&kind)) = (quick, spec.rules.kinds.first()) {
                let first = if k == 0 { inputs } else { &[] };
                for input in first.iter().chain(later.iter().take(J::SIDES)) {
                    input.prefetch(kind);
                }
            }
            out.notes.clear();
            let rows = out.rows;
            if let (Some((from_age, outcome)), Some(fast_path)) = (quick, &self.fast_path) {
                fast_path.add_row(from_age, &outcome, spec, out);
            } else if let Err(failure) = job.run(inputs, &spec.rules, &mut self.scratch, out) {
                out.truncate(rows);
                give_up(job, spec, inputs, failure, out).map_err(|(side, fault)| Refusal {
                    item,
                    side,
                    fault,
                })?;
            }
            out.ends.push(out.rows);
        }
        Ok(())
    }
}

/// Adds the item's null rows with their note, or hands back a fault that is to be raised.
fn give_up<J: Job>(
    job: &J,
    spec: &Spec,
    inputs: &[Input],
    mut failure: Failure,
    out: &mut Output,
) -> Result<(), (usize, Fault)> {
    // With no note to explain it, a null would hide the mistake.
    if spec.quiet
        && let Stop::Missing(Note::NotABound(which)) = failure.stop
    {
        failure.stop = Fault::NotABound(which).into();
    }
    let Err(Failure {
        side,
        stop: Stop::Wrong(fault),
    }) = out.note_missing(failure)
    else {
        job.blank(inputs, out);
        return Ok(());
    };
    let side = side.unwrap_or(0);
    if !spec.null_errors {
        return Err((side, fault));
    }
    let first = out.rows;
    out.notes.clear();
    job.blank(inputs, out);
    let message = fault.message(&spec.names, spec.sides.get(side).map_or("", String::as_str));
    out.noted
        .extend((first..out.rows).map(|row| (row, message.as_str().into())));
    Ok(())
}
