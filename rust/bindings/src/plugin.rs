//! The C interface through which polars calls an expression plugin (version 0.1 of it).
//!
//! It is served directly, over Arrow's C data interface, so that no polars crate is built.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_void};
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field};

use crate::border;
use crate::expressions::Call;
use crate::import::import;

/// A column as polars passes it. The receiver takes the arrays, and then calls `release`.
#[repr(C)]
pub struct Series {
    field: *mut FFI_ArrowSchema,
    arrays: *mut *mut FFI_ArrowArray,
    len: usize,
    release: Option<unsafe extern "C" fn(*mut Series)>,
    private_data: *mut c_void,
}

/// What a returned `Series` points into.
struct Returned {
    field: FFI_ArrowSchema,
    array: ManuallyDrop<FFI_ArrowArray>,
    pointer: *mut FFI_ArrowArray,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Leaves any error, a panic included, where polars looks for it when there is no result.
fn guard(work: impl FnOnce() -> Result<(), String>) {
    let result = catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err("outsurv met an internal error.".into()));
    if let Err(message) = result {
        LAST_ERROR.set(CString::new(message.replace('\0', " ")).unwrap_or_default());
    }
}

fn schema(call: &Call) -> Result<FFI_ArrowSchema, String> {
    FFI_ArrowSchema::try_from(Field::new(&call.name, DataType::Float64, true))
        .map_err(|error| error.to_string())
}

/// # Safety
/// `series` must be as polars exports it, and is spent afterwards.
unsafe fn take(series: &mut Series) -> Result<Vec<ArrayRef>, String> {
    // SAFETY: the caller's guarantee; `release` frees the arrays' boxes but not the arrays.
    unsafe {
        let arrays = (0..series.len)
            .map(|i| ptr::read(*series.arrays.add(i)))
            .collect();
        let arrays = import(&*series.field, arrays);
        if let Some(release) = series.release {
            release(series);
        }
        arrays
    }
}

/// # Safety
/// `series` must be one that `_polars_plugin_run` returned, and not yet released.
unsafe extern "C" fn release(series: *mut Series) {
    // SAFETY: the caller's guarantee.
    unsafe {
        drop(Box::from_raw((*series).private_data.cast::<Returned>()));
        (*series).release = None;
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn _polars_plugin_get_version() -> u32 {
    1
}

#[unsafe(no_mangle)]
pub extern "C" fn _polars_plugin_get_last_error_message() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_ptr())
}

/// # Safety
/// For polars alone to call, with valid pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn _polars_plugin_field_run(
    _fields: *const FFI_ArrowSchema,
    _count: usize,
    result: *mut FFI_ArrowSchema,
    options: *const u8,
    options_len: usize,
) {
    // SAFETY: the caller's guarantee.
    guard(|| unsafe {
        let call: Call = border::unpickle(slice::from_raw_parts(options, options_len))?;
        result.write(schema(&call)?);
        Ok(())
    });
}

/// # Safety
/// For polars alone to call, with valid pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn _polars_plugin_run(
    inputs: *mut Series,
    count: usize,
    options: *const u8,
    options_len: usize,
    result: *mut Series,
    _context: *const c_void,
) {
    // SAFETY: the caller's guarantee. `Returned` stays where it is until `release`.
    guard(|| unsafe {
        // All are taken before any error is returned, or the rest would leak.
        let inputs: Vec<_> = slice::from_raw_parts_mut(inputs, count)
            .iter_mut()
            .map(|series| take(series))
            .collect();
        let inputs = inputs.into_iter().collect::<Result<Vec<_>, _>>()?;
        let call: Call = border::unpickle(slice::from_raw_parts(options, options_len))?;
        let array = call.run(&inputs)?;
        let returned = Box::into_raw(Box::new(Returned {
            field: schema(&call)?,
            array: ManuallyDrop::new(FFI_ArrowArray::new(&array.to_data())),
            pointer: ptr::null_mut(),
        }));
        (*returned).pointer = (&raw mut (*returned).array).cast();
        result.write(Series {
            field: &raw mut (*returned).field,
            arrays: &raw mut (*returned).pointer,
            len: 1,
            release: Some(release),
            private_data: returned.cast(),
        });
        Ok(())
    });
}
