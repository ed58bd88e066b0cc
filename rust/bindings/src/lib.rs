//! `outsurv._core`: converts what Python and polars hand over, and calls `outsurv_core`.

mod arrays;
mod border;
mod capsule;
mod columns;
mod csv;
mod expressions;
mod fit;
mod follow_up;
mod frames;
mod hmd;
mod import;
mod keys;
mod line_up;
mod lists;
mod long;
mod order;
mod plugin;
mod results;

use pyo3::prelude::*;

/// Results are large and short-lived; the system's allocator would fault each page in afresh.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(hmd::parse_hmd, module)?)?;
    module.add_function(wrap_pyfunction!(csv::scan_csv, module)?)?;
    module.add_class::<capsule::Columns>()?;
    module.add_class::<frames::Tables>()?;
    module.add_function(wrap_pyfunction!(line_up::line_up_tables, module)?)?;
    module.add_class::<frames::JobResult>()?;
    module.add_class::<arrays::Options>()?;
    module.add_function(wrap_pyfunction!(arrays::compare_arrays, module)?)?;
    module.add_function(wrap_pyfunction!(arrays::matrix_factor, module)?)?;
    module.add_function(wrap_pyfunction!(arrays::run_on_array, module)?)?;
    module.add_function(wrap_pyfunction!(fit::fit_hazards, module)?)?;
    module.add_function(wrap_pyfunction!(follow_up::follow_up, module)?)?;
    module.add_function(wrap_pyfunction!(follow_up::kaplan_meier, module)?)?;
    module.add_function(wrap_pyfunction!(follow_up::survival_points, module)?)?;
    Ok(())
}
