//! Options and Ctrl-C from Python, and wrong data back to it.

use outsurv_core::fault::{Names, Refusal};
use outsurv_core::jobs::{Output, Source, Spec};
use outsurv_core::threads;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde::de::value::{Error, StrDeserializer};

pyo3::import_exception!(outsurv._errors, DataError);

/// A request that `_spec.py` wrote.
pub fn parse<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    from_json(json).map_err(PyValueError::new_err)
}

fn from_json<T: DeserializeOwned>(json: &str) -> Result<T, String> {
    serde_json::from_str(json).map_err(|error| format!("Invalid options: {error}"))
}

/// polars pickles a plugin's options. Ours are one string of JSON, under one name.
pub fn unpickle<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    #[derive(serde::Deserialize)]
    struct Pickled {
        json: String,
    }
    let pickled: Pickled =
        serde_pickle::from_slice(bytes, Default::default()).map_err(|error| error.to_string())?;
    from_json(&pickled.json)
}

/// The variant of an enum that `name` stands for.
pub fn choice<T: DeserializeOwned>(name: &str) -> PyResult<T> {
    T::deserialize(StrDeserializer::<Error>::new(name))
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

/// Whether a job with this many `rows` in all is too short to be worth waking other threads.
pub fn is_brief(items: usize, rows: usize) -> bool {
    const FEW_ROWS: usize = 2000;
    rows.saturating_mul(items) <= FEW_ROWS
}

/// Runs a job without the GIL, until it is done or a signal's handler raises.
///
/// A brief one runs to its end on this thread, unless it has intervals, which may take any time.
pub fn run<'a>(
    py: Python<'_>,
    spec: &'a Spec,
    sources: &[impl Source],
    items: usize,
    is_brief: bool,
) -> PyResult<Result<Vec<Output<'a>>, Refusal>> {
    if is_brief && !spec.has_intervals() {
        return Ok(py.detach(|| threads::alone_if(true, || spec.run(sources, items))));
    }
    let check = || Python::attach(|py| py.check_signals());
    py.detach(|| spec.cancel.watch(|| spec.run(sources, items), check))
}

pub fn refuse(refusal: &Refusal, names: &Names, place: &str) -> PyErr {
    DataError::new_err(refusal.fault.message(names, place))
}
