//! The module `ssmc._native`: the command, and its calls from Python.

#![cfg(feature = "extension")]

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::sync::{Mutex, MutexGuard, PoisonError};

    use pyo3::exceptions::PyRuntimeError;
    use pyo3::prelude::*;
    use pyo3::types::PyByteArray;
    use ssmc_cli::bridge;

    /// A command that runs on threads of its own.
    #[pyclass(frozen)]
    struct Call(Mutex<bridge::Call>);

    impl Call {
        fn lock(&self) -> MutexGuard<'_, bridge::Call> {
            self.0.lock().unwrap_or_else(PoisonError::into_inner)
        }
    }

    #[pymethods]
    impl Call {
        #[new]
        fn new(py: Python<'_>, request: &str, block: &[u8]) -> PyResult<Self> {
            let call = py.detach(|| bridge::Call::start(request, block));
            call.map(|call| Self(Mutex::new(call)))
                .map_err(|error| PyRuntimeError::new_err(format!("{error:#}")))
        }

        fn wait<'py>(&self, py: Python<'py>) -> (String, Bound<'py, PyByteArray>) {
            let (message, block) = py.detach(|| self.lock().wait());
            (message.to_string(), PyByteArray::new(py, &block))
        }

        fn interrupt(&self) {
            self.lock().interrupt();
        }
    }

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| ssmc_cli::main(arguments))
    }
}
